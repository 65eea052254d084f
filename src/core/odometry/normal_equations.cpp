#include "core/odometry/normal_equations.hpp"

#include <algorithm>
#include <cmath>

#include "core/odometry/dense.hpp"

namespace wayfix {
namespace {

// Cholesky in the lower triangle, two tiles of columns at a time. False unless the matrix is positive.
bool factorise(Eigen::MatrixXd& matrix) {
  const Eigen::Index size = matrix.rows();
  for (Eigen::Index first = 0; first < size; first += 2 * kTile) {
    const Eigen::Index width = std::min<Eigen::Index>(2 * kTile, size - first);
    add_gram(matrix.block(first, first, size - first, width), matrix.bottomLeftCorner(size - first, first),
             -1);
    for (Eigen::Index k = first; k < first + width; ++k) {
      auto column = matrix.col(k).tail(size - k);
      for (Eigen::Index earlier = first; earlier < k; ++earlier)
        column -= matrix(k, earlier) * matrix.col(earlier).tail(size - k);
      if (!(column[0] > 0)) return false;
      column *= 1 / std::sqrt(column[0]);
    }
  }
  return true;
}

// The lower triangle, with ones on the rest of the diagonal. Tiles above the diagonal are not set.
Eigen::MatrixXd in_whole_tiles(const Eigen::MatrixXd& matrix) {
  const Eigen::Index size = matrix.rows();
  Eigen::MatrixXd padded(whole_tiles(size), whole_tiles(size));
  padded.bottomRows(padded.rows() - size).setZero();
  for (Eigen::Index k = 0; k < padded.cols(); ++k) {
    padded.col(k).segment(k - k % kTile, k % kTile).setZero();
    padded(k, k) = 1;
    if (k < size) padded.col(k).segment(k, size - k) = matrix.col(k).tail(size - k);
  }
  return padded;
}

}  // namespace

Factorisation::Factorisation(const Eigen::MatrixXd& hessian) {
  // Rounding may leave a direction that nothing measures slightly negative.
  for (const double damping : {1e-13, 1e-9, 1e-5}) {
    root_ = in_whole_tiles(hessian);
    root_.diagonal().head(hessian.rows()) = (hessian.diagonal() * (1 + damping)).array() + 1e-6;
    if (factorise(root_)) return;
  }
  root_.resize(0, 0);
}

Eigen::VectorXd Factorisation::solve(const Eigen::VectorXd& vector) const {
  if (root_.size() == 0) return Eigen::VectorXd::Zero(vector.size());
  const auto root = root_.topLeftCorner(vector.size(), vector.size()).triangularView<Eigen::Lower>();
  return root.transpose().solve(root.solve(vector));
}

Eigen::VectorXd Factorisation::sigmas(const Eigen::MatrixXd& weights) const {
  const Eigen::Index size = weights.rows();
  Eigen::VectorXd result = Eigen::VectorXd::Constant(weights.cols(), HUGE_VAL);
  for (Eigen::Index k = 0; k < weights.cols() && root_.size() > 0; ++k) {
    // The substitution begins at the first weight, which for the newest frames is near the end.
    Eigen::Index rest = size;
    while (rest > 1 && weights(size - rest, k) == 0) --rest;
    result[k] = root_.block(size - rest, size - rest, rest, rest)
                    .triangularView<Eigen::Lower>()
                    .solve(weights.col(k).tail(rest))
                    .norm();
  }
  return result;
}

Eigen::VectorXd NormalEquations::solve() const {
  return -Factorisation(hessian).solve(gradient);
}

NormalEquations NormalEquations::eliminated(int first, int count) const {
  const int size = static_cast<int>(gradient.size());
  // One unknown at a time, which needs no inverse and skips those that nothing measures.
  Eigen::MatrixXd roots = Eigen::MatrixXd::Zero(whole_tiles(size), count);
  Eigen::VectorXd reduced = gradient;
  for (int k = 0; k < count; ++k) {
    const int slot = first + k;
    const Eigen::VectorXd column =
        hessian.col(slot) - roots.topLeftCorner(size, k) * roots.row(slot).head(k).transpose();
    if (column[slot] <= 1e-13 * hessian(slot, slot) + 1e-12) continue;
    roots.col(k).head(size) = column / std::sqrt(column[slot]);
    reduced -= column * (reduced[slot] / column[slot]);
  }
  Eigen::MatrixXd lower = in_whole_tiles(hessian);
  add_gram(lower, roots, -1);
  NormalEquations result(size - count);
  const auto source_of = [&](int slot) { return slot < first ? slot : slot + count; };
  for (int column = 0; column < size - count; ++column) {
    result.gradient[column] = reduced[source_of(column)];
    for (int row = column; row < size - count; ++row)
      result.hessian(row, column) = result.hessian(column, row) = lower(source_of(row), source_of(column));
  }
  return result;
}

void NormalEquations::loosen(int slot, double variance) {
  const double pivot = hessian(slot, slot) + 1 / variance;
  const Eigen::VectorXd root = hessian.col(slot) / std::sqrt(pivot);
  gradient -= root * (gradient[slot] / std::sqrt(pivot));
  hessian.noalias() -= root * root.transpose();
}

void NormalEquations::loosen(const Eigen::VectorXd& direction, double variance) {
  const Eigen::VectorXd column = hessian * direction;
  const double pivot = direction.dot(column) + 1 / variance;
  gradient -= column * (direction.dot(gradient) / pivot);
  hessian.noalias() -= column / pivot * column.transpose();
}

}  // namespace wayfix
