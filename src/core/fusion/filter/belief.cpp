#include "core/fusion/filter/belief.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// How far the errors of real sensors are from Gaussian.
struct Robustness {
  /// Beyond this many sigmas an innovation pulls no harder. A Gaussian one gets there once in 80.
  double inlier_sigmas = 2.5;
  /// A prediction that is this many times less sure than the row is itself the outlier, and the row is
  /// followed.
  double widest_sigmas = 2;
};
constexpr Robustness kRobustness;

}  // namespace

StateVector times_sparse(const StateMatrix& matrix, const StateVector& sparse) {
  StateVector sum = StateVector::Zero();
  with_fixed_size(matrix, [&](const auto& view) {
    for (int i = 0; i < view.rows(); ++i) {
      if (sparse[i] != 0) slots_in(sum, view) += sparse[i] * view.col(i);
    }
  });
  return sum;
}

void Belief::predict(const Transition& transition) {
  shift += transition.linear.change_of(shift, covariance.rows());
  state = transition.next;
  transition.linear.carry(covariance);
}

void Belief::apply(const LinearStep& reset) {
  shift += reset.change_of(state.values + shift, covariance.rows());
  reset.carry(covariance);
}

double Belief::chi_squared(const Measurement& row) const {
  return square(row.residual - row.jacobian.dot(shift)) /
         (row.jacobian.dot(times_sparse(covariance, row.jacobian)) + square(row.sigma));
}

Innovation Belief::update(const Measurement& row) {
  const StateVector cross = times_sparse(covariance, row.jacobian);
  const double variance = std::max(0.0, row.jacobian.dot(cross)) + square(row.sigma);
  double value = row.residual - row.jacobian.dot(shift);
  value -= std::clamp(value, -row.dead_zone, row.dead_zone);
  const double excess = std::max(0.0, std::abs(value) / std::sqrt(variance) / kRobustness.inlier_sigmas - 1);
  const double robust_variance =
      variance + excess * std::min(variance, square(kRobustness.widest_sigmas * row.sigma));
  const StateVector gain = cross * (1 / robust_variance);
  shift += gain * value;
  with_fixed_size(covariance, [&](auto& view) {
    for (int i = 0; i < view.rows(); ++i) {
      if (cross[i] != 0) view.col(i) -= cross[i] * slots_in(gain, view);
    }
  });
  return {value, variance, robust_variance, gain};
}

double Belief::update(std::span<const Measurement> rows, double freedom) {
  double log_likelihood = 0;
  for (const Measurement& row : rows) {
    const Innovation innovation = update(row);
    if (row.is_unscored) continue;
    log_likelihood -=
        (row.is_constraint ? 0 : 0.5 * std::log(2 * kPi * innovation.variance)) +
        (freedom + 1) / 2 * std::log1p(square(innovation.value) / (innovation.variance * freedom));
  }
  return log_likelihood;
}

void Belief::linearise_at(const NavState& point) {
  shift.head(covariance.rows()) += state.minus(point).head(covariance.rows());
  state = point;
}

void Belief::settle() {
  // An error of attitude swings the velocity with it. Unless that follows the new velocity, the filter
  // would come to believe that it can see its heading without any reference.
  if (has_attitude()) {
    const Matrix3d swing = -hat(shift.segment<3>(kV));
    covariance.middleCols<3>(kV).noalias() += covariance.middleCols<3>(kA).lazyProduct(swing.transpose());
    covariance.middleRows<3>(kV).noalias() += swing.lazyProduct(covariance.middleRows<3>(kA));
    // The edges take lengths to be linear in the scale's error, whose exponential would overshoot a large
    // one.
    constexpr double kLinearShare = 0.3;
    const double excess = std::max(0.0, shift.segment<2>(Slot::kScale).sum() - kLinearShare);
    shift[Slot::kScale] += std::log1p(excess / (1 + kLinearShare)) - excess;
  }
  state = state.plus(shift);
  shift.setZero();
}

double radius_95(const Matrix2d& covariance) {
  const double mean = covariance.trace() / 2;
  const double spread = std::hypot((covariance(0, 0) - covariance(1, 1)) / 2, covariance(0, 1));
  if (!(mean > 0)) return 0;
  // From 1.96 sigmas for a line to 2.45 for a circle; the curve between is good to 1%.
  const double roundness = std::sqrt(std::max(0.0, mean - spread) / (mean + spread));
  return std::sqrt(mean + spread) * (1.96 + 0.488 * std::pow(roundness, 2.8));
}

}  // namespace wayfix
