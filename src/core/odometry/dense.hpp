#pragma once

#include <Eigen/Core>

// The products that the window's solver spends its time on.
namespace wayfix {

/// The kernel works in tiles of this many rows and columns.
inline constexpr int kTile = 4;

constexpr Eigen::Index whole_tiles(Eigen::Index size) {
  return (size + kTile - 1) / kTile * kTile;
}

/// Adds `sign * a * a'` to the columns of `sum`, which may be the first few only. `a` has the rows of `sum`,
/// and `sum` is whole tiles. Tiles above the diagonal are left as they are.
void add_gram(Eigen::Ref<Eigen::MatrixXd> sum, const Eigen::Ref<const Eigen::MatrixXd>& a, double sign);

}  // namespace wayfix
