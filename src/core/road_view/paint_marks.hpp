#pragma once

#include <vector>

#include "core/road_view/top_view.hpp"

namespace wayfix {

/// Marks are sought in pairs of rows.
inline constexpr int kRowsPerMark = 2;

/// Where one row of the view from above crosses something that looks like paint. Lengths are in camera
/// heights.
struct PaintMark {
  float right = 0;
  float ahead = 0;
  /// In units of the faintest that counts, and from 0 for that to 1 for clear paint.
  float contrast = 0;
  float clarity = 0;
  /// d right / d ahead of the stroke that it is part of, and one over the variance of that: 0 for a dot.
  float slope = 0;
  float slope_information = 0;
  int row = 0;
};

/// Marks in neighbouring rows, by its chord.
struct Stroke {
  Eigen::Vector2f middle;
  float slope = 0;
  /// The sum of its marks' clarities.
  float weight = 0;
};

struct Paint {
  std::vector<PaintMark> marks;
  /// The strongest few, strongest first.
  std::vector<Stroke> strokes;
};

/// Paint is a ridge: brighter than the road on both sides (the dark-light-dark filter of Bertozzi and Broggi,
/// 1998). A shadow's edge, a kerb and a tar seam are not. The rows before `first_row` are left out.
Paint find_paint(const TopView& view, const RoadGrid& grid, int first_row);

/// The contrast of a known line in one row; 0 in a gap, and empty outside the picture. It is taken against
/// the lane on the camera's side, so hatching or a pale verge on the other side does not break a line.
std::optional<float> contrast_at(const TopView& view, int row, double right);

}  // namespace wayfix
