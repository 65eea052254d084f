#pragma once

#include "core/fusion/filter/lane_belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// The likelihood of a map edge's evidence in each state: the kinds of its four lines, and what the fixes say
/// of the driving side. They say nothing more here, since their error lasts for minutes and must not be
/// counted again and again.
LaneOdds lane_likelihood(const RoadMatch& match);

/// The forward step of the hidden Markov model. `before` is the segment of the last edge, or null. Returns
/// the log-likelihood of the paint and of the road taken.
double follow_lane(LaneOdds& odds, const RoadSegment* before, const RoadMatch& match);

/// Counts the fixes once on top of `odds`, gives the verdict, and sets where the map edge has the vehicle:
///
///     left of the mapped line = middle of the lane + place between the lines + mapping error
///
/// Without paint that stays the road's own layout, for the driving side that the drive has shown. The match
/// is revised by as much as the lane's middle has moved by a change of mind.
void place_in_lane(const LaneOdds& odds, LaneBelief& belief, RoadMatch& match);

/// That place while a lane is held; else the segment's own.
LaneLayout held_place(const LaneBelief& belief, const RoadSegment& segment, const LaneSighting& sighting);

/// Puts the likeliest lane into the estimate, unless it is an oncoming one or there is none.
void tell_lane(const LaneVerdict& verdict, Estimate& estimate);

}  // namespace wayfix
