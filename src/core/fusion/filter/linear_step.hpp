#pragma once

#include <vector>

#include "core/fusion/filter/state.hpp"

namespace wayfix {

/// x' = F x + noise, held as the entries of F - I and of the noise's covariance Q, which are few. Entries
/// beyond the slots in use are passed over.
class LinearStep {
 public:
  /// Adds a block to F.
  template <class Block>
  void add(int row, int column, const Eigen::MatrixBase<Block>& block) {
    append(changes_, row, column, block.eval());
  }
  /// Adds a block to Q, and off the diagonal its transpose too.
  template <class Block>
  void add_noise(int row, int column, const Eigen::MatrixBase<Block>& block) {
    append(noise_, row, column, block.eval());
    if (row != column) append(noise_, column, row, block.transpose().eval());
  }
  /// Adds this variance to each of `count` slots.
  void add_walk(int slot, int count, double variance);
  /// Lets `count` slots take a step of a first-order Gauss-Markov process with this lasting spread.
  void fade(int slot, int count, double time_constants, double sigma);

  /// (F - I) x, and the same with the transpose.
  [[nodiscard]] StateVector change_of(const StateVector& x, Eigen::Index size) const;
  [[nodiscard]] StateVector change_back(const StateVector& x, Eigen::Index size) const;
  /// P = F P F' + Q
  void carry(StateMatrix& covariance) const;
  /// Y = F' Y F
  void carry_back(StateMatrix& information) const;

 private:
  struct Entry {
    int row = 0;
    int column = 0;
    double value = 0;
  };

  template <class Block>
  static void append(std::vector<Entry>& entries, int row, int column, const Block& block) {
    entries.reserve(Slot::kCount);
    for (int c = 0; c < block.cols(); ++c) {
      for (int r = 0; r < block.rows(); ++r) {
        if (block(r, c) != 0) entries.push_back({row + r, column + c, block(r, c)});
      }
    }
  }
  template <int Entry::*to, int Entry::*from, class Matrix>
  void transform(Matrix& matrix) const;

  std::vector<Entry> changes_;
  std::vector<Entry> noise_;
};

}  // namespace wayfix
