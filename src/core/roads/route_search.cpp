#include "core/roads/route_search.hpp"

#include <algorithm>
#include <queue>
#include <unordered_map>

namespace wayfix {
namespace {

struct RouteSearchParameters {
  /// Maps are wrong about one-way streets now and then, so the wrong way is only dear.
  double wrong_way_factor = 3;
  /// Through traffic keeps out of yards, car parks and closed roads.
  double service_factor = 1.5;
  /// A driver would sooner go this much farther than turn round.
  double u_turn_m = 100;
  /// And round a block sooner than make a forbidden turn. It is not ruled out, since maps are wrong and
  /// drivers disobey.
  double forbidden_turn_m = 350;
  /// Once one end is reached, the others are sought as far as a drive round a block.
  double detour_m = 400;
  /// Two places on one way are one if their directions have this cosine.
  double same_stretch = 0.5;
  /// An end this far behind the start on its own segment is the error of a vehicle that stands.
  double behind_m = 30;
};
constexpr RouteSearchParameters kRouteSearch;

double cost_per_m(const RoadSegment& segment) {
  if (segment.wrong_way) return kRouteSearch.wrong_way_factor;
  return segment.service || segment.restricted ? kRouteSearch.service_factor : 1;
}

/// A segment that the search has entered.
struct Visit {
  const RoadSegment* segment = nullptr;
  /// To its start.
  double cost_m = 0;
  int before = -1;
};

std::vector<const RoadSegment*> segments_to(const std::vector<Visit>& visits, int last) {
  std::vector<const RoadSegment*> segments;
  for (int at = last; at >= 0; at = visits[at].before) segments.push_back(visits[at].segment);
  std::reverse(segments.begin(), segments.end());
  return segments;
}

}  // namespace

std::vector<RoadSpot> spots_near(const RoadNetwork& network, const Geodetic& place, double reach_m,
                                 std::size_t most) {
  std::vector<std::pair<double, const RoadSegment*>> near;
  for (const RoadSegment* segment : network.near(place, reach_m))
    near.emplace_back(segment->distance_to(place), segment);
  std::stable_sort(near.begin(), near.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  std::vector<RoadSpot> spots;
  for (const auto& candidate : near) {
    const RoadSegment& segment = *candidate.second;
    const bool is_repeat = std::any_of(spots.begin(), spots.end(), [&](const RoadSpot& spot) {
      return spot.segment->way_id == segment.way_id &&
             spot.segment->direction.dot(segment.direction) > kRouteSearch.same_stretch;
    });
    if (!is_repeat && spots.size() < most)
      spots.push_back({&segment, std::clamp(segment.locate(place).x(), 0.0, segment.length_m)});
  }
  return spots;
}

std::vector<FoundRoute> find_routes(RoadNetwork& network, const RoadSpot& start,
                                    const std::vector<RoadSpot>& ends, double dearest_m) {
  std::vector<FoundRoute> routes(ends.size());
  if (ends.empty()) return routes;
  const Geodetic target = ends.front().segment->place_at(ends.front().along_m);
  double spread_m = 0;
  for (const RoadSpot& end : ends)
    spread_m = std::max(spread_m, enu_offset(target, end.segment->place_at(end.along_m)).norm());

  std::vector<Visit> visits{{start.segment, -start.along_m * cost_per_m(*start.segment)}};
  std::unordered_map<const RoadSegment*, double> cheapest;
  using Open = std::pair<double, int>;
  std::priority_queue<Open, std::vector<Open>, std::greater<>> open;
  open.emplace(0, 0);
  std::size_t found = 0;
  while (!open.empty() && open.top().first < dearest_m && found < ends.size()) {
    const int index = open.top().second;
    open.pop();
    const Visit visit = visits[index];
    const RoadSegment& segment = *visit.segment;
    if (index > 0 && visit.cost_m > cheapest[&segment]) continue;
    for (std::size_t i = 0; i < ends.size(); ++i) {
      if (ends[i].segment != &segment || !routes[i].segments.empty() ||
          (index == 0 && ends[i].along_m < start.along_m - kRouteSearch.behind_m))
        continue;
      routes[i] = {segments_to(visits, index),
                   std::abs(visit.cost_m + ends[i].along_m * cost_per_m(segment))};
      dearest_m = std::min(dearest_m, routes[i].cost_m + kRouteSearch.detour_m);
      ++found;
    }
    const Geodetic junction = segment.place_at(segment.length_m);
    const double left_m = std::max(0.0, enu_offset(junction, target).norm() - spread_m);
    network.load(junction);
    for (const int next_index : network.leaving(segment.to_node)) {
      const RoadSegment* next = &network.segments()[next_index];
      const double cost_m = visit.cost_m + segment.length_m * cost_per_m(segment) +
                            (next->to_node == segment.from_node ? kRouteSearch.u_turn_m : 0) +
                            (network.forbids_turn(segment, *next) ? kRouteSearch.forbidden_turn_m : 0);
      const auto [known, is_new] = cheapest.try_emplace(next, cost_m);
      if (!is_new && known->second <= cost_m) continue;
      known->second = cost_m;
      open.emplace(cost_m + left_m, static_cast<int>(visits.size()));
      visits.push_back({next, cost_m, index});
    }
  }
  return routes;
}

}  // namespace wayfix
