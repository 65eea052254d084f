#pragma once

#include "core/fusion/filter/lane_belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// The transitions of a hidden Markov model over the lane and the count of lanes, as in Hansson et al. (2021)
/// but without a map of lanes: the tags are priors on the count. From one map edge to the next the vehicle
///
///  1. may enter another carriageway, where lanes open, end, fork or turn off,
///  2. makes the lane changes that were noticed, and
///  3. may make one that was not, or meet a change of the count that the map does not have.
class LaneMoves {
 public:
  /// `before` is the segment of the last edge; null if there was none.
  LaneMoves(const RoadSegment* before, const RoadMatch& match) : before_(before), match_(match) {}

  /// The sum falls by as much as the road taken contradicts the lane.
  [[nodiscard]] LaneOdds forward(const LaneOdds& odds) const;
  /// The transpose, for the backward pass.
  [[nodiscard]] LaneOdds backward(const LaneOdds& likelihood) const;

 private:
  const RoadSegment* before_;
  const RoadMatch& match_;
};

/// For a vehicle of which nothing else is known. Each driving side's half sums to 1.
LaneOdds lane_prior(const Carriageway& way);

/// The same with the prior of the driving side.
LaneOdds first_lane_odds(const Carriageway& way);

}  // namespace wayfix
