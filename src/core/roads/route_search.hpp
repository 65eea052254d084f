#pragma once

#include <vector>

#include "core/roads/road_network.hpp"

namespace wayfix {

/// A place on a segment that a RoadNetwork holds.
struct RoadSpot {
  const RoadSegment* segment = nullptr;
  double along_m = 0;
};

struct FoundRoute {
  /// From the start's to the end's; empty where there is no route.
  std::vector<const RoadSegment*> segments;
  /// Its length, with what drivers avoid counted more: the wrong way, service roads, U-turns and forbidden
  /// turns.
  double cost_m = 0;
};

/// The nearest place on each of the nearest `most` roads within reach, counting each direction of travel.
std::vector<RoadSpot> spots_near(const RoadNetwork& network, const Geodetic& place, double reach_m,
                                 std::size_t most);

/// The cheapest route to each of `ends`, which lie near one another, by A*. Those much dearer than the
/// cheapest are not found. The roads are loaded as the search reaches them.
std::vector<FoundRoute> find_routes(RoadNetwork& network, const RoadSpot& start,
                                    const std::vector<RoadSpot>& ends, double dearest_m);

}  // namespace wayfix
