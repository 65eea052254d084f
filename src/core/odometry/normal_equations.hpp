#pragma once

#include <Eigen/Core>

namespace wayfix {

/// The Cholesky factor of a Hessian, whose inverse is the covariance of the unknowns.
class Factorisation {
 public:
  Factorisation() = default;
  explicit Factorisation(const Eigen::MatrixXd& hessian);

  /// Hessian^-1 * vector; zero if the Hessian was not positive.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& vector) const;
  /// The standard deviations of `weights' * unknowns`; without end if the Hessian was not positive.
  [[nodiscard]] Eigen::VectorXd sigmas(const Eigen::MatrixXd& weights) const;

 private:
  Eigen::MatrixXd root_;
};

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
  /// The same along a direction of the unknowns.
  void loosen(const Eigen::VectorXd& direction, double variance);
};

}  // namespace wayfix
