#pragma once

#include <vector>

#include "core/fusion/filter/state.hpp"

namespace wayfix {

/// The edge from one node to the next, linearised.
struct Transition {
  NavState next;
  /// The derivative of the moving slots by all; every other slot only decays.
  Eigen::Matrix<double, kMovingSlots, Slot::kCount> jacobian;
  StateVector decay;
  Eigen::Matrix<double, kMovingSlots, kMovingSlots> moving_noise;
  StateVector noise;

  /// The whole derivative times a matrix.
  [[nodiscard]] StateMatrix times(const StateMatrix& matrix) const;
};

/// A sudden change of slots: x = keep * x + noise. Only plain numbers may be kept in part.
struct Reset {
  StateVector keep = StateVector::Ones();
  StateVector noise = StateVector::Zero();
};

/// One row of an edge at a node, linearised.
struct Measurement {
  /// Measured minus predicted.
  double residual = 0;
  double sigma = 1;
  StateVector jacobian = StateVector::Zero();
  /// An innovation smaller than this is none.
  double dead_zone = 0;
};
using Measurements = std::vector<Measurement>;

/// A Gaussian over one node, given all edges up to it: what is left when the chain of nodes before it
/// has been eliminated. The mean is `state.plus(shift)`, and edges are linearised at `state`.
struct Belief {
  NavState state;
  StateVector shift = StateVector::Zero();
  StateMatrix covariance = StateMatrix::Zero();

  void predict(const Transition& transition);
  void apply(const Reset& reset);
  /// Returns the log-likelihood. A heavy-tailed loss keeps a wild row from pulling far.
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
