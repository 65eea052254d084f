#pragma once

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// The roads are consulted each time the vehicle has driven this far.
inline constexpr double kRoadMatchEveryM = 6;

/// What is known of the way driven since the roads were last consulted.
struct DrivenStretch {
  double length_m = kRoadMatchEveryM;
  /// Of the vehicle's own path, in rad/m.
  double curvature = 0;
  /// Empty where no lane is to be told.
  std::optional<LaneEvidence> lane = std::nullopt;
};

/// Splits each hypothesis over the roads that it could have reached, and over being on none of them. One
/// that a route has carried has its road already.
void match_roads(Hypotheses& hypotheses, const Step& step, const RoadNetwork& network,
                 const DrivenStretch& stretch);

}  // namespace wayfix
