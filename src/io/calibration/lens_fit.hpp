#pragma once

#include <functional>
#include <optional>

#include "wayfix/calibration.hpp"

// Lenses whose model wayfix does not have, put into its equidistant one.

namespace wayfix {

/// Gives where a unit ray lands, in focal lengths from the centre; nothing for a ray that the lens does not
/// see.
using LensProjection = std::function<std::optional<Eigen::Vector2d>(const Eigen::Vector3d&)>;

/// `camera` has the size, the focal lengths and the centre. Empty if the fit is off by over a thousandth of
/// the width, RMS.
std::optional<Camera> fitted_lens(Camera camera, const LensProjection& project);

/// OpenCV's k1, k2, p1, p2, k3, k4, k5, k6.
LensProjection rational_lens(const std::array<double, 8>& terms);

/// A lens that is the same all round, by the distance from the centre at an angle from the axis.
LensProjection round_lens(const std::function<double(double)>& radius_of_angle);

}  // namespace wayfix
