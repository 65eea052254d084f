#pragma once

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

// The edges that meet at the node which ends a step, linearised at `state`.
namespace wayfix {

/// Odometry against the IMU, wheel speed, and what a vehicle cannot do: slide, fly or tip over.
Measurements motion_edges(const NavState& state, const Step& step);

/// At rest nothing moves, and the gyro reads its own bias.
Measurements standstill_edges(const NavState& state, const Step& step);

/// East and north.
Measurements gnss_position_edges(const NavState& state, const WeighedFix& gnss);

/// Altitude, speed and bearing, where the fix has them.
Measurements gnss_extra_edges(const NavState& state, const Step& step, const WeighedFix& gnss);

/// The distance across the road.
Measurement map_edge(const NavState& state, const RoadMatch& match);

/// What a verdict on a fix, and a turn into a new road, make the node forget.
Reset gnss_reset(GnssVerdict verdict, const WeighedFix& gnss);
Reset road_reset(const RoadMatch& match);

}  // namespace wayfix
