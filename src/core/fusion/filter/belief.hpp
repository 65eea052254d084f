#pragma once

#include <span>
#include <vector>

#include "core/fusion/filter/linear_step.hpp"
#include "core/fusion/filter/noise_levels.hpp"

namespace wayfix {

/// What one source of noise adds to three neighbouring slots over a step.
struct NoiseTerm {
  Noise::Source source = Noise::kFixed;
  int slot = 0;
  Matrix3d covariance = Matrix3d::Zero();
};

/// The edge from one node to the next, linearised.
struct Transition {
  NavState next;
  LinearStep linear = {};
  /// The parts of its noise whose size is learnt.
  std::vector<NoiseTerm> learnt_noise = {};
};

/// One row of an edge at a node, linearised.
struct Measurement {
  /// Measured minus predicted.
  double residual = 0;
  double sigma = 1;
  StateVector jacobian = StateVector::Zero();
  /// An innovation smaller than this is none.
  double dead_zone = 0;
  Noise::Source source = Noise::kFixed;
  /// It was not measured, but holds of any vehicle. Being sure to meet it then earns a hypothesis nothing, or
  /// those that stand would outscore those that drive.
  bool is_constraint = false;
  /// It tells no hypothesis from another: a height says little of the horizontal errors.
  bool is_unscored = false;
};
using Measurements = std::vector<Measurement>;

/// What the filter made of one row.
struct Innovation {
  double value = 0;
  /// As predicted, and as widened for an outlier.
  double variance = 0;
  double robust_variance = 0;
  StateVector gain;
};

/// A Gaussian over one node, given all edges up to it: what is left when the chain of nodes before it
/// has been eliminated. The mean is `state.plus(shift)`, and edges are linearised at `state`.
/// It is an error-state extended Kalman filter (Sola, 2017): P = F P F' + Q, and K = P H' / (H P H' + R).
struct Belief {
  NavState state;
  StateVector shift = StateVector::Zero();
  /// The slots beyond its size count as known.
  StateMatrix covariance = StateMatrix::Zero(Slot::kCount, Slot::kCount);

  void predict(const Transition& transition);
  /// A sudden change at a node. It may change only the slots that are plain numbers, and add noise to any.
  void apply(const LinearStep& reset);
  /// A Kalman update under Huber's loss, which keeps a wild row from pulling far.
  Innovation update(const Measurement& row);
  /// Returns the log-likelihood, by Student's distribution, since one wild row must not end a hypothesis.
  double update(std::span<const Measurement> rows, double freedom = 6);
  /// The normalised innovation squared, which is chi-squared distributed for a row that fits.
  [[nodiscard]] double chi_squared(const Measurement& row) const;
  /// Moves the point of linearisation and leaves the mean where it is.
  void linearise_at(const NavState& point);
  /// Moves the point of linearisation to the mean.
  void settle();

  [[nodiscard]] bool has_attitude() const { return covariance.rows() > Slot::kAttitude; }
  [[nodiscard]] double sigma(int slot) const {
    return slot < covariance.rows() ? std::sqrt(std::max(0.0, covariance(slot, slot))) : 0;
  }
  /// Of the position or the velocity, along a horizontal unit vector.
  [[nodiscard]] double sigma_along(int slot, const Vector2d& axis) const {
    return std::sqrt(std::max(0.0, axis.dot(covariance.block<2, 2>(slot, slot) * axis)));
  }
  [[nodiscard]] double position_sigma() const { return std::hypot(sigma(0), sigma(1)); }
};

/// A covariance times a vector, most of which is zero.
StateVector times_sparse(const StateMatrix& matrix, const StateVector& sparse);

/// The radius of the circle that holds 95% of a plane Gaussian.
double radius_95(const Matrix2d& covariance);

}  // namespace wayfix
