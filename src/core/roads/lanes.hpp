#pragma once

#include "wayfix/roads.hpp"

namespace wayfix {

/// Where across a road the cars of one direction drive, in metres left of the mapped line.
struct LaneLayout {
  double centre_m = 0;
  /// One standard deviation, from the choice of lane and the mapping of the line.
  double spread_m = 1;
  /// Within this of where the car has been driving, the road does not pull.
  double dead_zone_m = 0;
  /// The distance over which a car keeps its place across the road.
  double kept_for_m = 100;
};

LaneLayout lane_layout(const Road& road);

/// Whether traffic keeps left there, by coarse outlines. A `driving_side` tag overrules it.
bool keeps_left(double latitude_deg, double longitude_deg);

}  // namespace wayfix
