#pragma once

#include <Eigen/Core>

namespace wayfix {

/// A quadratic cost: x' * hessian * x / 2 + gradient' * x.
struct NormalEquations {
  Eigen::MatrixXd hessian;
  Eigen::VectorXd gradient;

  explicit NormalEquations(int size = 0)
      : hessian(Eigen::MatrixXd::Zero(size, size)), gradient(Eigen::VectorXd::Zero(size)) {}

  /// The minimum.
  [[nodiscard]] Eigen::VectorXd solve() const;
  /// The cost over the other unknowns, with `count` from `first` on at their best: the Schur complement.
  [[nodiscard]] NormalEquations eliminated(int first, int count) const;
  /// Makes one unknown less sure by `variance`, and leaves the minimum where it is.
  void loosen(int slot, double variance);
};

}  // namespace wayfix
