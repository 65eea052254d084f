#include "core/fusion/smoother/lane_hindsight.hpp"

#include "core/fusion/lane/lane_filter.hpp"
#include "core/fusion/lane/lane_moves.hpp"

namespace wayfix {
namespace {

struct LaneLink {
  /// Null where the vehicle came from off the map.
  const RoadSegment* before;
  const RoadMatch* match;
  LaneOdds odds;
};

std::deque<LaneLink> forward_pass(const std::deque<GraphNode>& nodes) {
  std::deque<LaneLink> links;
  LaneOdds odds = LaneOdds::Zero();
  const RoadSegment* before = nullptr;
  for (const GraphNode& node : nodes) {
    const std::optional<RoadMatch>& match = node.reading.choices.road;
    if (!node.reading.way_id || node.reading.prior) before = nullptr;
    if (!match) continue;
    follow_lane(odds, before, *match);
    links.push_back({before, &*match, odds});
    before = &match->segment;
  }
  return links;
}

}  // namespace

void revise_lanes(std::deque<GraphNode>& nodes) {
  std::deque<LaneLink> links = forward_pass(nodes);
  LaneOdds later = LaneOdds::Ones();
  for (auto link = links.rbegin(); link != links.rend(); ++link) {
    link->odds *= later;
    later = LaneMoves(link->before, *link->match).backward(later * lane_likelihood(*link->match));
    later /= later.maxCoeff();
  }
  LaneBelief belief;
  auto link = links.begin();
  for (GraphNode& node : nodes) {
    if (std::optional<RoadMatch>& match = node.reading.choices.road)
      place_in_lane((link++)->odds, belief, *match);
    if (node.reading.way_id) node.lane = belief.verdict;
  }
}

}  // namespace wayfix
