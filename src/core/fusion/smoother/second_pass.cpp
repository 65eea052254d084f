#include "core/fusion/smoother/hindsight.hpp"

#include <algorithm>

#include "core/fusion/hypothesis_tracker.hpp"
#include "core/fusion/relocalisation/seeds.hpp"

namespace wayfix {
namespace {

// A pass that ends farther than a street's width from the live one has lost its way, and is left out.
constexpr double kSameEndM = 30;
// Dead reckoning drifts by this share of the distance.
constexpr double kDriftPerM = 0.03;

// Turns and moves the unanchored nodes [first, end) as one body, so that they lead up to the node `end`.
void lead_up_to(std::deque<GraphNode>& nodes, std::size_t first, std::size_t end) {
  const NavState last = nodes[end - 1].reading.state;
  const NavState& next = nodes[end].reading.state;
  const Geodetic joint = moved(next.position, -next.velocity() * nodes[end].step.duration_s);
  const Quaterniond turn =
      yaw_rotation(angle_of(next.forward().head<2>()) - angle_of(last.forward().head<2>()));
  const double stretch = next.scale() / last.scale();
  for (std::size_t i = first; i < end; ++i) {
    NavState& state = nodes[i].reading.state;
    const Vector3d offset = stretch * (turn * enu_offset(last.position, state.position));
    state.position = moved(joint, offset);
    state.R_enu_body = turn * state.R_enu_body;
    state.values.segment<3>(kV) = stretch * (turn * state.velocity());
    state.values[Slot::kScale] += std::log(stretch);
    nodes[i].accuracy.position_covariance =
        nodes[end].accuracy.position_covariance + square(kDriftPerM * offset.norm()) * Matrix2d::Identity();
  }
}

void run_again(std::deque<GraphNode>& nodes, std::size_t first, std::size_t end, HypothesisTracker& tracker) {
  std::deque<Step> steps;
  for (std::size_t i = first; i < end; ++i) steps.push_back(nodes[i].step);
  // Fixes alone, with no speeds, have taught nothing that their first pass lacked.
  const auto has_taught = [](const Step& step) {
    return !step.coasts() || step.wheel_speed_m_s || (step.gnss && step.gnss->fix.speed_m_s);
  };
  if (std::none_of(steps.begin(), steps.end(), has_taught)) return;
  Hypotheses seeds =
      seed_from_solution(nodes[first].reading.state, nodes[first].accuracy.position_covariance, steps);
  std::deque<GraphNode> again = tracker.run(std::move(seeds), steps);
  if (again.size() != steps.size()) return;
  const Geodetic& end_before = nodes[end - 1].reading.state.position;
  const double allowed_m = kSameEndM + radius_95(nodes[end - 1].accuracy.position_covariance);
  if (enu_offset(end_before, again.back().reading.state.position).head<2>().norm() < allowed_m)
    std::move(again.begin(), again.end(), nodes.begin() + static_cast<std::ptrdiff_t>(first));
}

}  // namespace

void choose_again(std::deque<GraphNode>& nodes, HypothesisTracker& tracker) {
  const auto end_of_chain = [&](std::size_t at) {
    do ++at;
    while (at < nodes.size() && !nodes[at].reading.prior);
    return at;
  };
  for (std::size_t first = 0, end = 0; first < nodes.size(); first = end) {
    end = end_of_chain(first);
    if (!nodes[first].anchored) {
      if (end == nodes.size() || !nodes[end].anchored || !nodes[end].step.senses_motion()) continue;
      lead_up_to(nodes, first, end);
      end = end_of_chain(end);
    }
    run_again(nodes, first, end, tracker);
  }
}

}  // namespace wayfix
