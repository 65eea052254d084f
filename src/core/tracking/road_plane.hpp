#pragma once

#include <optional>

#include "core/tracking/feature_tracker.hpp"

namespace wayfix {

/// The distance driven between two views, in heights of the camera above the road.
struct RoadStride {
  double heights = 0;
  /// Relative.
  double sigma = 0;
};

struct RoadQuery {
  /// The length of its translation is not used.
  Pose T_earlier_now;
  Vector3d up_now;
  /// Without it, every stride that a car can make is tried.
  std::optional<double> expected;
  /// The shutter's readout time over the time between the views.
  double readout_share = 0;
};

/// Measures the stride from patches of the road ahead, warped as a plane would warp them. The views are
/// the tracker's current one and `earlier`.
std::optional<RoadStride> measure_road(const FeatureTracker& tracker, const Pyramid& earlier,
                                       const RoadQuery& query);

}  // namespace wayfix
