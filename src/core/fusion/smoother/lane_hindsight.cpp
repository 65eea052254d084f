#include "core/fusion/smoother/hindsight.hpp"

#include "core/fusion/lane/lane_filter.hpp"
#include "core/fusion/lane/lane_moves.hpp"
#include "core/fusion/lane/offset_steps.hpp"

namespace wayfix {
namespace {

struct LaneLink {
  /// Null where the vehicle came from off the map.
  const RoadSegment* before;
  const RoadMatch* match;
  LaneOdds odds;
};

// A plain track's steps are sought again, along the roads that won. Like a swerve, each is noticed after it
// has ended, and hindsight has it at the map edge after the line was crossed.
void date_back_swerves(std::deque<GraphNode>& nodes) {
  OffsetStepDetector offsets;
  for (GraphNode& node : nodes) {
    if (node.step.coasts()) node.step.lane_change = offsets.add(node.step, node.reading);
    if (node.reading.choices.road) node.reading.choices.road->lane.swerves = 0;
  }
  for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
    const auto [side, age_s] = node->step.lane_change;
    RoadMatch* match = nullptr;
    for (auto at = node; age_s > 0 && at != nodes.rend() &&
                         to_seconds(node->step.timestamp_ns - at->step.timestamp_ns) <= age_s;
         ++at) {
      if (std::optional<RoadMatch>& road = at->reading.choices.road) match = &*road;
    }
    if (match != nullptr) match->lane.swerves += side;
  }
}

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
  date_back_swerves(nodes);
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
