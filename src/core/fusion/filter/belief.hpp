#pragma once

#include <array>
#include <vector>

#include "core/fusion/filter/noise_levels.hpp"
#include "core/fusion/filter/state.hpp"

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
  /// The derivative of the moving slots by all; every other slot only decays.
  Eigen::Matrix<double, kMovingSlots, Slot::kCount> jacobian;
  StateVector decay;
  Eigen::Matrix<double, kMovingSlots, kMovingSlots> moving_noise;
  StateVector noise;
  /// The parts of `moving_noise` whose size is learnt.
  std::array<NoiseTerm, 3> learnt_noise = {};

  /// The whole derivative times a matrix.
  [[nodiscard]] StateMatrix times(const StateMatrix& matrix) const;
};

/// A sudden change of slots: x = keep * x + noise. Only plain numbers may be kept in part.
struct Reset {
  StateVector keep = StateVector::Ones();
  StateVector noise = StateVector::Zero();
  /// More noise, along one direction of the state.
  StateVector shared_noise = StateVector::Zero();

  /// Lets `count` slots take a step of a first-order Gauss-Markov process with this lasting spread.
  void fade(int slot, int count, double time_constants, double sigma);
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
  StateMatrix covariance = StateMatrix::Zero();

  void predict(const Transition& transition);
  void apply(const Reset& reset);
  /// A Kalman update under Huber's loss, which keeps a wild row from pulling far.
  Innovation update(const Measurement& row);
  /// Returns the log-likelihood, by Student's distribution.
  double update(const Measurements& rows);
  /// The squared innovation of a row, in units of its variance.
  [[nodiscard]] double surprise(const Measurement& row) const;
  /// Moves the point of linearisation and leaves the mean where it is.
  void linearise_at(const NavState& point);
  /// Moves the point of linearisation to the mean.
  void settle();

  [[nodiscard]] double sigma(int slot) const { return std::sqrt(std::max(0.0, covariance(slot, slot))); }
  [[nodiscard]] double position_sigma() const { return std::hypot(sigma(0), sigma(1)); }
};

/// The radius of the circle that holds 95% of a plane Gaussian.
double radius_95(const Matrix2d& covariance);

}  // namespace wayfix
