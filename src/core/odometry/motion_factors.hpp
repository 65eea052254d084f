#pragma once

#include <utility>
#include <vector>

#include "core/odometry/normal_equations.hpp"
#include "core/odometry/window_state.hpp"

namespace wayfix {

/// One residual of the window, with its derivatives by slot.
struct FactorRow {
  double residual = 0;
  double sigma = 1;
  /// Under a Cauchy loss.
  bool robust = false;
  std::vector<std::pair<int, double>> derivatives;

  void by(int slot, double derivative) {
    constexpr std::size_t kLongestRow = 24;
    if (derivatives.empty()) derivatives.reserve(kLongestRow);
    derivatives.emplace_back(slot, derivative);
  }
  void by(int slot, const Vector3d& derivative) {
    for (int i = 0; i < 3; ++i) by(slot + i, derivative[i]);
  }
};

/// Between frame `index` and the one before: the IMU or steady motion, the biases' walk, and the road's
/// stride.
std::vector<FactorRow> interval_factors(const WindowState& window, std::size_t index);

/// At one frame: its timing, standstill, the wheels' grip, and a measured speed.
std::vector<FactorRow> frame_factors(const WindowState& window, std::size_t index);

void accumulate(const std::vector<FactorRow>& rows, NormalEquations& equations);

}  // namespace wayfix
