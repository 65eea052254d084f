#include "core/fusion/smoother/row_roads.hpp"

#include "core/roads/route_search.hpp"

namespace wayfix {
namespace {

// No row is farther from its way, and no two edges in a row are much farther apart than they were driven.
constexpr double kBesideM = 100;
// Hindsight moves a row along its road by up to about this many seconds of driving.
constexpr std::int64_t kSlideNs = 3'000'000'000;

/// A segment of the route, and the times of the edges before and after it.
struct Leg {
  RoadSegment segment;
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;
};

std::vector<Leg> legs_of(const std::deque<GraphNode>& graph, RoadNetwork& network) {
  std::vector<Leg> legs;
  bool goes_on = false;
  for (const GraphNode& node : graph) {
    const std::int64_t now_ns = node.step.timestamp_ns;
    const std::optional<RoadMatch>& match = node.reading.choices.road;
    goes_on = goes_on && node.reading.way_id && !node.step.is_gap();
    if (!match) {
      if (goes_on) legs.back().to_ns = now_ns;
      continue;
    }
    const RoadSegment& segment = match->segment;
    const std::int64_t from_ns = goes_on ? legs.back().to_ns : now_ns;
    if (goes_on && segment.is_same(legs.back().segment)) {
      legs.back().to_ns = now_ns;
      continue;
    }
    if (goes_on && segment.from_node != legs.back().segment.to_node) {
      network.cover(segment.start, kBesideM);
      const RoadSpot start{network.find(legs.back().segment), legs.back().segment.length_m};
      const RoadSpot end{network.find(segment), 0};
      if (start.segment != nullptr && end.segment != nullptr) {
        const FoundRoute route = find_routes(network, start, {end}, match->driven_m + kBesideM).front();
        for (std::size_t i = 1; i + 1 < route.segments.size(); ++i)
          legs.push_back({*route.segments[i], from_ns, now_ns});
      }
    }
    legs.push_back({segment, from_ns, now_ns});
    goes_on = true;
  }
  return legs;
}

}  // namespace

void put_rows_on_route(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph,
                       RoadNetwork& network) {
  const std::vector<Leg> legs = legs_of(graph, network);
  std::size_t at = 0;
  auto node = graph.begin();
  const Estimate* before = nullptr;
  for (Estimate& row : rows) {
    if (!row.way_id || !row.position) continue;
    while (std::next(node) != graph.end() && node->step.timestamp_ns < row.timestamp_ns) ++node;
    while (at + 1 < legs.size() && legs[at].to_ns + kSlideNs < row.timestamp_ns) ++at;
    // A row goes on to a later leg once it is nearer to that one, and never back. In a gap it has its way.
    double nearest_m = kBesideM;
    for (std::size_t i = at;
         !node->step.is_gap() && i < legs.size() && legs[i].from_ns - kSlideNs <= row.timestamp_ns; ++i) {
      const double distance_m = legs[i].segment.distance_to(row.position.value());
      if (distance_m >= nearest_m) continue;
      nearest_m = distance_m;
      row.way_id = legs[at = i].segment.way_id;
    }
    const bool goes_on = before != nullptr && before->way_id == row.way_id;
    if (!goes_on) network.cover(row.position.value(), kBesideM);
    row.road_name = goes_on ? before->road_name : network.name_of(row.way_id.value());
    before = &row;
  }
}

}  // namespace wayfix
