#include "core/fusion/smoother/chain_solver.hpp"

#include <utility>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"

namespace wayfix {
namespace {

std::vector<LinearStep> apply_resets(const GraphNode& node, Belief& belief) {
  std::vector<LinearStep> resets;
  resets.reserve(2);  // A fix's and a road's.
  for (const Edge* edge : kEdges) {
    if (edge->reset != nullptr && edge->is_chosen(node.step, node.reading.choices))
      belief.apply(resets.emplace_back(edge->reset(node.step, node.reading.choices)));
  }
  return resets;
}

template <class Visit>
void for_each_row(const GraphNode& node, const Visit& visit) {
  for (const Edge* edge : kEdges) {
    if (!edge->is_chosen(node.step, node.reading.choices)) continue;
    for (const Measurement& row : edge->rows(node.reading.state, node.step, node.reading.choices)) visit(row);
  }
}

/// The gradient of the log-likelihood of all later edges by a node's state, and its variance. The smoothed
/// mean is the filter's + P gradient, and the smoothed covariance is P - P information P.
struct Adjoint {
  Eigen::Index size = 0;
  StateVector gradient = StateVector::Zero();
  /// Empty where only the means are wanted.
  StateMatrix information;

  void back_over(const LinearStep& linear) {
    gradient += linear.change_back(gradient, size);
    if (information.size() > 0) linear.carry_back(information);
  }
};

void count(NoiseEvidence& evidence, Noise::Source source, double squares, double redundancy) {
  if (source == Noise::kFixed) return;
  evidence.squares[source] += squares;
  evidence.redundancy[source] += redundancy;
}

void back_over_row(const Measurement& row, const Innovation& innovation, Adjoint& adjoint,
                   NoiseEvidence& evidence) {
  const Eigen::Index size = adjoint.size;
  const double pull = innovation.value / innovation.robust_variance - innovation.gain.dot(adjoint.gradient);
  adjoint.gradient.head(size) += pull * row.jacobian.head(size);
  if (adjoint.information.size() == 0) return;
  const StateVector weighted_gain = times_sparse(adjoint.information, innovation.gain);
  const double pull_variance = 1 / innovation.robust_variance + innovation.gain.dot(weighted_gain);
  count(evidence, row.source, square(row.sigma * pull), square(row.sigma) * pull_variance);
  const StateVector change = pull_variance / 2 * row.jacobian - weighted_gain;
  with_fixed_size(adjoint.information, [&](auto& information) {
    for (int i = 0; i < size; ++i) {
      if (row.jacobian[i] == 0) continue;
      information.col(i) += row.jacobian[i] * slots_in(change, information);
      information.row(i) += row.jacobian[i] * slots_in(change, information).transpose();
    }
  });
}

void back_over_transition(const Transition& transition, Adjoint& adjoint, NoiseEvidence& evidence) {
  for (const NoiseTerm& term : transition.learnt_noise) {
    if (term.slot >= adjoint.information.rows()) continue;
    const Vector3d pull = adjoint.gradient.segment<3>(term.slot);
    count(evidence, term.source, pull.dot(term.covariance * pull),
          adjoint.information.block<3, 3>(term.slot, term.slot).cwiseProduct(term.covariance).sum());
  }
  adjoint.back_over(transition.linear);
}

Accuracy smoothed_accuracy(const Belief& filtered, const Adjoint& adjoint) {
  const StateMatrix& covariance = filtered.covariance;
  const auto smoothed = [&](int a, int b) {
    if (adjoint.information.size() == 0) return covariance(a, b);
    StateVector column = StateVector::Zero();
    column.head(covariance.rows()) = covariance.col(b);
    return covariance(a, b) -
           covariance.col(a).dot(times_sparse(adjoint.information, column).head(covariance.rows()));
  };
  const auto variance = [&](int slot) { return std::max(0.0, smoothed(slot, slot)); };
  const double skew = smoothed(kP, kP + 1);
  Accuracy accuracy;
  accuracy.position_covariance << variance(kP), skew, skew, variance(kP + 1);
  if (filtered.has_attitude()) {
    accuracy.yaw_variance = variance(kA + 2);
  } else {
    accuracy.velocity_variance = (variance(kV) + variance(kV + 1)) / 2;
  }
  return accuracy;
}

}  // namespace

ChainSolver::ChainSolver(const Belief& first) {
  links_.emplace_back().filtered = first;
}

Belief ChainSolver::open_chain(const GraphNode& node) {
  Belief belief = *node.reading.prior;
  belief.linearise_at(node.reading.state);
  apply_resets(node, belief);
  for_each_row(node, [&](const Measurement& row) { belief.update(row); });
  return belief;
}

const Belief& ChainSolver::append(const GraphNode& node) {
  const Belief& before = links_.back().filtered;
  const bool stands = std::exchange(is_standing_, node.reading.choices.standing) && is_standing_;
  Link& link = links_.emplace_back(Link{
      propagate(before, node.step, stands, node.reading.choices.route()), {}, {}, node.step.noise, before});
  Belief& belief = link.filtered;
  belief.predict(link.transition);
  belief.linearise_at(node.reading.state);
  link.resets = apply_resets(node, belief);
  link.rows.reserve(3);  // A fix's two, and a road's.
  for_each_row(node, [&](const Measurement& row) { link.rows.push_back({row, belief.update(row)}); });
  return belief;
}

std::vector<SolvedNode> ChainSolver::solve(bool wants_errors) const {
  std::vector<SolvedNode> solved(links_.size());
  const Eigen::Index size = links_.front().filtered.covariance.rows();
  Adjoint adjoint{size, StateVector::Zero(),
                  wants_errors ? StateMatrix::Zero(size, size) : StateMatrix::Zero(0, 0)};
  for (std::size_t i = links_.size(); i-- > 0;) {
    const Link& link = links_[i];
    SolvedNode& node = solved[i];
    node.shift = link.filtered.shift + times_sparse(link.filtered.covariance, adjoint.gradient);
    node.accuracy = smoothed_accuracy(link.filtered, adjoint);
    if (i == 0) break;
    for (auto row = link.rows.rbegin(); row != link.rows.rend(); ++row)
      back_over_row(row->measurement, row->innovation, adjoint, node.evidence);
    for (auto reset = link.resets.rbegin(); reset != link.resets.rend(); ++reset) adjoint.back_over(*reset);
    back_over_transition(link.transition, adjoint, node.evidence);
    node.evidence.squares *= link.levels.square();
  }
  return solved;
}

}  // namespace wayfix
