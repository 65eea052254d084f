#include "core/fusion/smoother/pose_graph.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/fusion/filter/edge_table.hpp"
#include "core/fusion/filter/motion_model.hpp"

namespace wayfix {
namespace {

// A long chain is solved in overlapping stretches, which bounds memory. Three minutes of overlap is
// several times the longest-lived error.
constexpr std::size_t kStretch = 2500;
constexpr std::size_t kOverlap = 900;
constexpr int kIterations = 3;

Reset reset_at(const GraphNode& node) {
  const Choices& choices = node.reading.choices;
  Reset reset;
  for (const Edge* edge : kEdges) {
    if (edge->reset == nullptr || !edge->is_chosen(node.step, choices)) continue;
    const Reset own = edge->reset(node.step, choices);
    reset.keep = reset.keep.cwiseProduct(own.keep);
    reset.noise += own.noise;
  }
  return reset;
}

// Carries a belief over the edge that leads to `node`.
Transition advance(Belief& belief, const GraphNode& node) {
  Transition edge = propagate(belief.state, node.step);
  belief.predict(edge);
  belief.linearise_at(node.reading.state);
  const Reset reset = reset_at(node);
  belief.apply(reset);
  edge.decay = edge.decay.cwiseProduct(reset.keep);
  return edge;
}

void absorb(Belief& belief, const GraphNode& node) {
  const Choices& choices = node.reading.choices;
  for (const Edge* edge : kEdges) {
    if (edge->is_chosen(node.step, choices)) belief.update(edge->rows(belief.state, node.step, choices));
  }
}

// From the smoothed belief of `next_node` to that of the node before it (Rauch, Tung and Striebel).
void substitute_back(Belief& belief, const GraphNode& next_node, const Belief& next, bool with_covariance) {
  Belief predicted = belief;
  const StateMatrix cross = advance(predicted, next_node).times(belief.covariance);
  StateMatrix regular = predicted.covariance;
  regular.diagonal() +=
      1e-9 * regular.diagonal() + StateVector::Constant(1e-14);  // Unused slots are exactly known.
  const Eigen::LLT<StateMatrix> factor(regular);
  if (factor.info() != Eigen::Success) return;
  belief.shift += cross.transpose() * factor.solve(next.shift - predicted.shift);
  if (!with_covariance) return;
  const StateMatrix gain = factor.solve(cross);
  belief.covariance += gain.transpose() * (next.covariance - predicted.covariance) * gain;
}

// Solves nodes [first, end), given the belief before the first one's own edges. Returns that belief for
// the node `handover`, where the next stretch begins.
Belief solve_stretch(std::deque<GraphNode>& nodes, std::size_t first, std::size_t end, std::size_t handover,
                     const Belief& start) {
  Belief handed = start;
  std::vector<Belief> beliefs;
  beliefs.reserve(end - first);
  for (int iteration = 1; iteration <= kIterations; ++iteration) {
    beliefs.clear();
    Belief belief = start;
    belief.linearise_at(nodes[first].reading.state);
    for (std::size_t i = first; i < end; ++i) {
      if (i > first) advance(belief, nodes[i]);
      if (i == handover) handed = belief;
      absorb(belief, nodes[i]);
      beliefs.push_back(belief);
    }
    for (std::size_t i = end - 1; i > first; --i) {
      substitute_back(beliefs[i - first - 1], nodes[i], beliefs[i - first], iteration == kIterations);
    }
    for (std::size_t i = first; i < end; ++i) {
      const Belief& solved = beliefs[i - first];
      if (solved.shift.allFinite()) nodes[i].reading.state = solved.state.plus(solved.shift);
      nodes[i].radius_95_m = radius_95(solved.covariance.topLeftCorner<2, 2>());
    }
  }
  return handed;
}

}  // namespace

void smooth(std::deque<GraphNode>& nodes) {
  for (std::size_t first = 0; first < nodes.size();) {
    std::size_t chain_end = first + 1;
    while (chain_end < nodes.size() && !nodes[chain_end].reading.prior) ++chain_end;
    Belief start = *nodes[first].reading.prior;
    if (nodes[first].step.gnss || nodes[first].reading.choices.road) start.apply(reset_at(nodes[first]));
    while (first < chain_end) {
      const std::size_t end = std::min(chain_end, first + kStretch + kOverlap);
      const std::size_t handover = end == chain_end ? end : first + kStretch;
      start = solve_stretch(nodes, first, end, handover, start);
      first = handover;
    }
  }
}

}  // namespace wayfix
