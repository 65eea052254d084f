#include "odometry/normal_equations.hpp"

#include <Eigen/Cholesky>
#include <vector>

namespace wayfix {

Eigen::VectorXd NormalEquations::solve() const {
  // Rounding may leave a direction that nothing measures slightly negative.
  Eigen::MatrixXd damped = hessian;
  for (const double damping : {1e-13, 1e-9, 1e-5}) {
    damped.diagonal() = (hessian.diagonal() * (1 + damping)).array() + 1e-6;
    const Eigen::LLT<Eigen::MatrixXd> factor(damped);
    if (factor.info() == Eigen::Success) return -factor.solve(gradient);
  }
  return Eigen::VectorXd::Zero(gradient.size());
}

NormalEquations NormalEquations::eliminated(int first, int count) const {
  // One unknown at a time, which needs no inverse and skips those that nothing measures.
  NormalEquations work = *this;
  for (int slot = first; slot < first + count; ++slot) {
    const double pivot = work.hessian(slot, slot);
    if (pivot <= 1e-13 * hessian(slot, slot) + 1e-12) continue;
    const Eigen::VectorXd root = work.hessian.col(slot) / std::sqrt(pivot);
    work.gradient -= root * (work.gradient[slot] / std::sqrt(pivot));
    work.hessian.noalias() -= root * root.transpose();
  }
  const int rest = static_cast<int>(gradient.size()) - first - count;
  NormalEquations result(first + rest);
  result.gradient.head(first) = work.gradient.head(first);
  result.gradient.tail(rest) = work.gradient.tail(rest);
  for (int column = 0; column < first + rest; ++column) {
    const auto source = work.hessian.col(column < first ? column : column + count);
    result.hessian.col(column).head(first) = source.head(first);
    result.hessian.col(column).tail(rest) = source.tail(rest);
  }
  return result;
}

void NormalEquations::loosen(int slot, double variance) {
  const double pivot = hessian(slot, slot) + 1 / variance;
  const Eigen::VectorXd root = hessian.col(slot) / std::sqrt(pivot);
  gradient -= root * (gradient[slot] / std::sqrt(pivot));
  hessian.noalias() -= root * root.transpose();
}

}  // namespace wayfix
