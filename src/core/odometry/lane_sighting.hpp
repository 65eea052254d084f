#pragma once

#include <array>

#include "wayfix/estimate.hpp"

namespace wayfix {

/// What the camera tells the fusion of the lane. Left and right are the vehicle's.
struct LaneSighting {
  enum Line { kNextLeft, kLeft, kRight, kNextRight, kLines };

  std::array<LineKind, kLines> lines{};
  /// Of each line's kind, from 0 to 1.
  std::array<float, kLines> certainties{1, 1, 1, 1};
  /// Lines crossed to the left since the last sighting, less those to the right.
  int crossed = 0;
  /// How far the body is left of the lane's middle, and the lane's width. They mean nothing without paint.
  float left_m = 0;
  float width_m = 0;

  [[nodiscard]] bool has_paint() const {
    return lines[kLeft] != LineKind::kNone || lines[kRight] != LineKind::kNone;
  }
  [[nodiscard]] bool has_both_lines() const {
    return lines[kLeft] != LineKind::kNone && lines[kRight] != LineKind::kNone;
  }
  /// Becomes the later one, and keeps its own crossings.
  void append(const LaneSighting& later) {
    const int before = crossed;
    *this = later;
    crossed += before;
  }
};

}  // namespace wayfix
