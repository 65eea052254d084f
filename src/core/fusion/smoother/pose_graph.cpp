#include "core/fusion/smoother/hindsight.hpp"
#include "core/fusion/smoother/noise_learning.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct SmootherParameters {
  /// A long chain is solved in stretches of so many nodes, which bounds memory.
  std::size_t stretch = 2000;
  /// They overlap by two and a half minutes, about as long as a receiver's bias lasts.
  std::size_t overlap = 750;
  /// The states start from the filter's, so they are near; the motion sensors' noise needs the further ones.
  int iterations = 3;
  /// A jump is taken up at walking pace.
  double glide_m_s = 1.5;
  /// A large one is taken up within this time.
  double longest_glide_s = 25;
  /// A node that is moved by more than a street's width has left its road.
  double other_road_m = 15;
};
constexpr SmootherParameters kSmoother;

// Solves nodes [first, end), given the belief at the first if it does not start a chain. Returns that belief
// for the node `handover`, where the next stretch begins.
Belief solve_stretch(std::deque<GraphNode>& nodes, std::size_t first, std::size_t end, std::size_t handover,
                     const std::optional<Belief>& start, bool wants_errors) {
  Belief handed;
  for (int iteration = 1; iteration <= kSmoother.iterations; ++iteration) {
    Belief belief = start ? *start : ChainSolver::open_chain(nodes[first]);
    belief.linearise_at(nodes[first].reading.state);
    ChainSolver chain(belief);
    for (std::size_t i = first + 1; i < end; ++i) {
      const Belief& filtered = chain.append(nodes[i]);
      if (i == handover) handed = filtered;
    }
    const std::vector<SolvedNode> solved = chain.solve(wants_errors || belief.has_attitude());
    for (std::size_t i = first; i < end; ++i) {
      const SolvedNode& node = solved[i - first];
      if (node.shift.allFinite()) nodes[i].reading.state = nodes[i].reading.state.plus(node.shift);
      nodes[i].accuracy = node.accuracy;
    }
    if (!belief.has_attitude()) break;  // A plain track's problem is linear.
    if (iteration < kSmoother.iterations && nodes[first].anchored) relearn_noise(nodes, first, solved);
  }
  return handed;
}

}  // namespace

void smooth(std::deque<GraphNode>& nodes, bool wants_errors) {
  for (std::size_t first = 0; first < nodes.size();) {
    std::size_t chain_end = first + 1;
    while (chain_end < nodes.size() && !nodes[chain_end].reading.prior) ++chain_end;
    for (std::optional<Belief> start; first < chain_end;) {
      const std::size_t end = std::min(chain_end, first + kSmoother.stretch + kSmoother.overlap);
      const std::size_t handover = end == chain_end ? end : first + kSmoother.stretch;
      start = solve_stretch(nodes, first, end, handover, start, wants_errors);
      first = handover;
    }
  }
}

void spread_jumps(std::deque<GraphNode>& nodes) {
  Vector3d jump = Vector3d::Zero();
  double spread_s = 1;
  double share = 0;
  for (std::size_t i = nodes.size(); i-- > 1;) {
    const auto& [step, after, is_anchored, accuracy, lane] = nodes[i];
    GraphNode& node = nodes[i - 1];
    NavState& state = node.reading.state;
    if (step.duration_s == 0 || step.is_gap() || !node.anchored || !is_anchored) {
      share = 0;
    } else if (after.prior || after.choices.gnss == GnssVerdict::kDiverged ||
               (after.choices.road && after.choices.road->revised_m != 0)) {
      jump = enu_offset(state.position, after.state.position) -
             (state.velocity() + after.state.velocity()) * step.duration_s / 2;
      // A jump that an outage ends with may have come about at any time in it.
      const double outage_s = step.gnss && step.gnss->interval_s < kLongAgoS ? step.gnss->interval_s : 0;
      spread_s = std::max({outage_s, step.duration_s,
                           std::min(jump.norm() / kSmoother.glide_m_s, kSmoother.longest_glide_s)});
      share = 1;
    }
    share -= step.duration_s / spread_s;
    if (share <= 0) continue;
    state.position = moved(state.position, share * jump);
    state.values.segment<3>(kV) += jump / spread_s;
    // The variance of a random walk between its ends, and near the jump two sigmas that reach back over it.
    node.accuracy.position_covariance +=
        share * std::max(1 - share, share / 4) * jump.head<2>() * jump.head<2>().transpose();
    if (share * jump.norm() > kSmoother.other_road_m) node.reading.way_id.reset();
  }
}

}  // namespace wayfix
