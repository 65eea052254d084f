#pragma once

#include <optional>

#include "tracking/feature_tracker.hpp"

namespace wayfix {

/// The distance driven between two views, in heights of the camera above the road.
struct RoadStride {
  double heights = 0;
  /// Relative.
  double sigma = 0;
};

/// Measures the stride from patches of the road ahead, warped as a plane would warp them. The views are
/// the tracker's current one and `earlier`; the length of `T_earlier_now` is not used. Without an
/// `expected` stride it tries all that a car can make.
std::optional<RoadStride> measure_road(const FeatureTracker& tracker, const Pyramid& earlier, const Pose& T_earlier_now,
                                       const Vector3d& up_now, std::optional<double> expected);

}  // namespace wayfix
