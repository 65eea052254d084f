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
  /// Of the Student distribution that scores an innovation: one wild row must not end a hypothesis.
  double degrees_of_freedom = 6;
};
constexpr Robustness kRobustness;

// Most of a Jacobian is zero.
StateVector times_sparse(const StateMatrix& matrix, const StateVector& sparse) {
  StateVector sum = StateVector::Zero();
  for (int i = 0; i < Slot::kCount; ++i) {
    if (sparse[i] != 0) sum += sparse[i] * matrix.col(i);
  }
  return sum;
}

StateMatrix times_transposed(const StateMatrix& matrix, const Transition& transition) {
  StateMatrix result;
  for (int i = 0; i < kMovingSlots; ++i)
    result.col(i) = times_sparse(matrix, transition.jacobian.row(i).transpose());
  for (int i = kMovingSlots; i < Slot::kCount; ++i) result.col(i) = transition.decay[i] * matrix.col(i);
  return result;
}

}  // namespace

StateMatrix Transition::times(const StateMatrix& matrix) const {
  return times_transposed(matrix.transpose(), *this).transpose();
}

void Reset::fade(int slot, int count, double time_constants, double sigma) {
  const double decay = std::exp(-time_constants);
  keep.segment(slot, count).setConstant(decay);
  noise.segment(slot, count).setConstant(square(sigma) * (1 - square(decay)));
}

void Belief::predict(const Transition& transition) {
  const Eigen::Matrix<double, kMovingSlots, 1> moving = transition.jacobian * shift;
  shift = shift.cwiseProduct(transition.decay);
  shift.head<kMovingSlots>() = moving;
  state = transition.next;
  const StateMatrix carried =
      times_transposed(times_transposed(covariance, transition).transpose(), transition);
  covariance = (carried + carried.transpose()) / 2;
  covariance.topLeftCorner<kMovingSlots, kMovingSlots>() += transition.moving_noise;
  covariance.diagonal() += transition.noise;
}

void Belief::apply(const Reset& reset) {
  for (int i = 0; i < Slot::kCount; ++i) {
    if (reset.keep[i] == 1) continue;
    shift[i] = reset.keep[i] * (state.values[i] + shift[i]) - state.values[i];
    covariance.col(i) *= reset.keep[i];
    covariance.row(i) *= reset.keep[i];
  }
  covariance.diagonal() += reset.noise;
  if (!reset.shared_noise.isZero(0)) covariance += reset.shared_noise * reset.shared_noise.transpose();
}

double Belief::surprise(const Measurement& row) const {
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
  const StateVector gain = cross / robust_variance;
  shift += gain * value;
  covariance.noalias() -= gain * cross.transpose();
  return {value, variance, robust_variance, gain};
}

double Belief::update(const Measurements& rows) {
  const double freedom = kRobustness.degrees_of_freedom;
  double log_likelihood = 0;
  for (const Measurement& row : rows) {
    const Innovation innovation = update(row);
    log_likelihood -=
        (row.is_constraint ? 0 : 0.5 * std::log(2 * kPi * innovation.variance)) +
        (freedom + 1) / 2 * std::log1p(square(innovation.value) / (innovation.variance * freedom));
  }
  return log_likelihood;
}

void Belief::linearise_at(const NavState& point) {
  shift += state.minus(point);
  state = point;
}

void Belief::settle() {
  // An error of attitude swings the velocity with it. Unless that follows the new velocity, the filter
  // would come to believe that it can see its heading without any reference.
  const Matrix3d swing = -hat(shift.segment<3>(Slot::kVelocity));
  covariance.middleCols<3>(Slot::kVelocity) +=
      covariance.middleCols<3>(Slot::kAttitude).lazyProduct(swing.transpose()).eval();
  covariance.middleRows<3>(Slot::kVelocity) +=
      swing.lazyProduct(covariance.middleRows<3>(Slot::kAttitude)).eval();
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
