#pragma once

#include "io/video/image_file.hpp"
#include "pipeline/places/view.hpp"

namespace wayfix {

/// The most at which panoramas are stored. One that is 20 m down the street needs this many pixels to match a
/// photo.
inline constexpr int kPanoramaWidth = 3072;

/// A view through a plain lens. `R_pano_cam` turns it away from the panorama's middle.
Image rectilinear_view(const Image& panorama, const Quaterniond& R_pano_cam, const Camera& camera);

/// The direction of a panorama's pixel, in the frame of a camera that looks at its middle.
Vector3d panorama_direction(const Vector2d& pixel, int width, int height);

/// A level photo out of a stored panorama, which looks along `heading_rad` and is wider than a phone's
/// picture. It is as sharp as `pixels`.
View side_of(const View& panorama, const Image& pixels, double heading_rad, Detail detail);

}  // namespace wayfix
