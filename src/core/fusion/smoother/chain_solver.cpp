#include "core/fusion/smoother/chain_solver.hpp"

#include <utility>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"

namespace wayfix {
namespace {

Reset reset_at(const GraphNode& node) {
  Reset reset;
  for (const Edge* edge : kEdges) {
    if (edge->reset == nullptr || !edge->is_chosen(node.step, node.reading.choices)) continue;
    const Reset own = edge->reset(node.step, node.reading.choices);
    reset.keep = reset.keep.cwiseProduct(own.keep);
    reset.noise += own.noise;
    reset.shared_noise += own.shared_noise;
  }
  return reset;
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
  StateVector gradient = StateVector::Zero();
  StateMatrix information = StateMatrix::Zero();
};

void count(NoiseEvidence& evidence, Noise::Source source, double squares, double redundancy) {
  if (source == Noise::kFixed) return;
  evidence.squares[source] += squares;
  evidence.redundancy[source] += redundancy;
}

void back_over_row(const Measurement& row, const Innovation& innovation, Adjoint& adjoint,
                   NoiseEvidence& evidence) {
  const StateVector weighted_gain = adjoint.information * innovation.gain;
  const double pull = innovation.value / innovation.robust_variance - innovation.gain.dot(adjoint.gradient);
  const double pull_variance = 1 / innovation.robust_variance + innovation.gain.dot(weighted_gain);
  count(evidence, row.source, square(row.sigma * pull), square(row.sigma) * pull_variance);
  adjoint.gradient += pull * row.jacobian;
  const StateVector change = pull_variance / 2 * row.jacobian - weighted_gain;
  for (int i = 0; i < Slot::kCount; ++i) {
    if (row.jacobian[i] == 0) continue;
    adjoint.information.col(i) += row.jacobian[i] * change;
    adjoint.information.row(i) += row.jacobian[i] * change.transpose();
  }
}

// The matrix times the transition's whole derivative.
StateMatrix times_derivative(const StateMatrix& matrix, const Transition& transition) {
  StateMatrix result;
  for (int i = 0; i < Slot::kCount; ++i) {
    result.col(i) = (i < kMovingSlots ? 0 : transition.decay[i]) * matrix.col(i);
    for (int k = 0; k < kMovingSlots; ++k) {
      if (transition.jacobian(k, i) != 0) result.col(i) += transition.jacobian(k, i) * matrix.col(k);
    }
  }
  return result;
}

void back_over_transition(const Transition& transition, Adjoint& adjoint, NoiseEvidence& evidence) {
  for (const NoiseTerm& term : transition.learnt_noise) {
    const Vector3d pull = adjoint.gradient.segment<3>(term.slot);
    count(evidence, term.source, pull.dot(term.covariance * pull),
          adjoint.information.block<3, 3>(term.slot, term.slot).cwiseProduct(term.covariance).sum());
  }
  for (int i = kMovingSlots; i < Slot::kCount; ++i)
    count(evidence, source_of_slot(i), transition.noise[i] * square(adjoint.gradient[i]),
          transition.noise[i] * adjoint.information(i, i));

  const Eigen::Matrix<double, kMovingSlots, 1> moving = adjoint.gradient.head<kMovingSlots>();
  adjoint.gradient.head<kMovingSlots>().setZero();
  adjoint.gradient =
      adjoint.gradient.cwiseProduct(transition.decay) + transition.jacobian.transpose() * moving;
  const StateMatrix carried =
      times_derivative(times_derivative(adjoint.information, transition).transpose(), transition);
  adjoint.information = (carried + carried.transpose()) / 2;
}

}  // namespace

ChainSolver::ChainSolver(const Belief& first) {
  links_.emplace_back().filtered = first;
}

Belief ChainSolver::open_chain(const GraphNode& node) {
  Belief belief = *node.reading.prior;
  belief.linearise_at(node.reading.state);
  belief.apply(reset_at(node));
  for_each_row(node, [&](const Measurement& row) { belief.update(row); });
  return belief;
}

const Belief& ChainSolver::append(const GraphNode& node) {
  const Belief& before = links_.back().filtered;
  const bool stands = std::exchange(is_standing_, node.reading.choices.standing) && is_standing_;
  Link& link =
      links_.emplace_back(Link{propagate(before.state, node.step, stands), {}, node.step.noise, before});
  // Parked is a guess from the fixes. If it could excuse their motion as noise, it would hold a creeping car
  // for good.
  link.is_evidence = !node.reading.choices.standing || !node.step.is_blind();
  Belief& belief = link.filtered;
  belief.predict(link.transition);
  belief.linearise_at(node.reading.state);
  const Reset reset = reset_at(node);
  belief.apply(reset);
  link.transition.decay = link.transition.decay.cwiseProduct(reset.keep);
  link.transition.noise += reset.noise;
  for_each_row(node, [&](const Measurement& row) { link.rows.push_back({row, belief.update(row)}); });
  return belief;
}

std::vector<SolvedNode> ChainSolver::solve() const {
  std::vector<SolvedNode> solved(links_.size());
  Adjoint adjoint;
  for (std::size_t i = links_.size(); i-- > 0;) {
    const Link& link = links_[i];
    const StateMatrix& covariance = link.filtered.covariance;
    SolvedNode& node = solved[i];
    node.shift = link.filtered.shift + covariance * adjoint.gradient;
    const auto smoothed = [&](int a, int b) {
      return covariance(a, b) - covariance.col(a).dot(adjoint.information * covariance.col(b));
    };
    const double skew = smoothed(kP, kP + 1);
    node.accuracy.position_covariance << std::max(0.0, smoothed(kP, kP)), skew, skew,
        std::max(0.0, smoothed(kP + 1, kP + 1));
    node.accuracy.yaw_variance = std::max(0.0, smoothed(kA + 2, kA + 2));
    if (i == 0) break;
    for (auto row = link.rows.rbegin(); row != link.rows.rend(); ++row)
      back_over_row(row->measurement, row->innovation, adjoint, node.evidence);
    back_over_transition(link.transition, adjoint, node.evidence);
    node.evidence.squares *= link.levels.square();
    if (!link.is_evidence) node.evidence = {};
  }
  return solved;
}

}  // namespace wayfix
