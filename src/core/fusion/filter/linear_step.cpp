#include "core/fusion/filter/linear_step.hpp"

#include <array>

#include "core/geometry/units.hpp"

namespace wayfix {

void LinearStep::add_walk(int slot, int count, double variance) {
  for (int i = slot; i < slot + count; ++i) add_noise(i, i, Eigen::Matrix<double, 1, 1>(variance));
}

void LinearStep::fade(int slot, int count, double time_constants, double sigma) {
  const double decay = std::exp(-time_constants);
  for (int i = slot; i < slot + count; ++i) add(i, i, Eigen::Matrix<double, 1, 1>(decay - 1));
  add_walk(slot, count, square(sigma) * (1 - square(decay)));
}

StateVector LinearStep::change_of(const StateVector& x, Eigen::Index size) const {
  StateVector change = StateVector::Zero();
  for (const auto& [row, column, value] : changes_) {
    if (row < size && column < size) change[row] += value * x[column];
  }
  return change;
}

StateVector LinearStep::change_back(const StateVector& x, Eigen::Index size) const {
  StateVector change = StateVector::Zero();
  for (const auto& [row, column, value] : changes_) {
    if (row < size && column < size) change[column] += value * x[row];
  }
  return change;
}

// Only the rows and columns of the slots that change are touched.
template <int LinearStep::Entry::*to, int LinearStep::Entry::*from, class Matrix>
void LinearStep::transform(Matrix& matrix) const {
  const Eigen::Index size = matrix.rows();
  Eigen::Matrix<double, Slot::kCount, Slot::kCount> columns;
  std::array<bool, Slot::kCount> is_changed{};
  std::array<int, Slot::kCount> changed{};
  int count = 0;
  for (const Entry& entry : changes_) {
    if (entry.row >= size || entry.column >= size) continue;
    if (!is_changed[entry.*to]) {
      is_changed[changed[count++] = entry.*to] = true;
      slots_in(columns.col(entry.*to), matrix) = matrix.col(entry.*to);
    }
    slots_in(columns.col(entry.*to), matrix) += entry.value * matrix.col(entry.*from);
  }
  for (int i = 0; i < count; ++i) matrix.row(changed[i]) = slots_in(columns.col(changed[i]), matrix);
  for (int i = 0; i < count; ++i) matrix.col(changed[i]) = slots_in(columns.col(changed[i]), matrix);
  for (const Entry& entry : changes_) {
    if (entry.row >= size || entry.column >= size) continue;
    for (int i = 0; i < count; ++i)
      matrix(entry.*to, changed[i]) += entry.value * columns(entry.*from, changed[i]);
  }
  for (int i = 0; i < count; ++i) {
    for (int k = 0; k < i; ++k) matrix(changed[k], changed[i]) = matrix(changed[i], changed[k]);
  }
}

void LinearStep::carry(StateMatrix& covariance) const {
  with_fixed_size(covariance, [this](auto& view) { transform<&Entry::row, &Entry::column>(view); });
  for (const auto& [row, column, value] : noise_) {
    if (row < covariance.rows() && column < covariance.rows()) covariance(row, column) += value;
  }
}

void LinearStep::carry_back(StateMatrix& information) const {
  with_fixed_size(information, [this](auto& view) { transform<&Entry::column, &Entry::row>(view); });
}

}  // namespace wayfix
