#pragma once

#include <optional>

#include "core/geometry/rotation.hpp"
#include "wayfix/calibration.hpp"

// A "ray" is a direction in the camera's frame, given as (x / z, y / z).
namespace wayfix {

Vector2d to_pixel(const Camera& camera, const Vector2d& ray);

/// Empty where the lens model has no inverse, or the ray is too far off the axis for a plane to hold.
std::optional<Vector2d> to_ray(const Camera& camera, const Vector2d& pixel);

/// The derivative of `to_pixel`.
Matrix2d pixel_jacobian(const Camera& camera, const Vector2d& ray);

/// The pixel of a point in the camera's frame; empty if the point is not in front.
std::optional<Vector2d> project(const Camera& camera, const Vector3d& point);

/// A distortion-free camera with this field of view along the image's longer side.
Camera camera_from_view(int width, int height, double field_of_view_deg);

}  // namespace wayfix
