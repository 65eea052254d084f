#pragma once

#include "core/road_view/paint_marks.hpp"

namespace wayfix {

/// Tells a solid line from a dashed one. At a fixed distance ahead of a moving camera, a solid line has paint
/// all the time, and a dashed one for at most two thirds of it. The distance that shows the line best counts,
/// so neither the headlights' reach nor a vehicle ahead makes dashes.
class LinePattern {
 public:
  /// One for each row of marks, from near to far.
  using Rows = Eigen::Array<float, RoadGrid::kRows / kRowsPerMark, 1>;

  /// Takes the line's contrast in each row, and 1 for each row in view. The lengths are in camera heights.
  void add(const Rows& contrast, const Rows& in_view, double row_length, double driven);

  [[nodiscard]] bool is_solid() const { return is_solid_; }
  /// From 0 to 1. A solid line that is worn or dappled has gaps too, though fewer than most dashed ones.
  [[nodiscard]] float certainty() const;
  /// From 0 to 1: whether a mark is as strong as this line's paint. A seam in its gaps is not.
  [[nodiscard]] float likeness(float contrast) const;

 private:
  /// Fading sums over the distance driven.
  Rows painted_ = Rows::Zero();
  Rows in_view_ = Rows::Zero();
  float contrasts_ = 0;
  float squared_contrasts_ = 0;
  double driven_ = 0;
  float share_ = 0;
  bool is_solid_ = false;
};

}  // namespace wayfix
