#pragma once

#include <vector>
#include "core/geometry/rotation.hpp"

namespace wayfix {

/// A later keyframe as an earlier one sees it, in the unit that the odometry had there.
struct Loop {
  std::size_t earlier = 0;
  std::size_t later = 0;
  Pose T_earlier_later;
  /// How many of the earlier unit the later one is.
  double scale = 1;
};

/// A pose with the factor by which the lengths around it must be stretched.
struct ScaledPose {
  Pose pose;
  double log_scale = 0;
};

/// Bends a chain of keyframes until its loops close: a pose graph of similarities. `scale_walk` is the drift
/// of the logarithm of the scale per square root of a metre. `sigmas_m`, if not empty, holds each keyframe
/// near where it is.
std::vector<ScaledPose> close_loops(const std::vector<Pose>& keyframes, const std::vector<Loop>& loops,
                                    double scale_walk, const std::vector<double>& sigmas_m);

}  // namespace wayfix
