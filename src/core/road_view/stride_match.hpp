#pragma once

#include "core/road_view/road_kernels.hpp"
#include "core/road_view/top_view.hpp"

namespace wayfix {

/// What of a view from above can show motion along the road: its gradient along the road, less the part that
/// stays put in the picture, such as reflections, the headlights' beam, and the car ahead.
class RoadTexture {
 public:
  /// The strips of road that are compared, each about a camera height wide.
  static constexpr int kStrips = kStripCount;
  static constexpr int kStripColumns = kStripCells;
  static constexpr int kColumns = kStrips * kStripColumns;

  RoadImage take(const TopView& view, double interval_s);

 private:
  RoadImage still_;
  double age_s_ = 0;
};

/// The first `rows` of a texture as a level camera would have seen them. `turn` leads from that camera to the
/// real one, in the road's frame, and is small.
RoadImage levelled(const RoadImage& texture, const RoadGrid& grid, const Vector3d& turn, int rows);

/// The normalised correlation of each strip (columns) at each shift (rows), from `first_shift` on. A shift is
/// the number of rows by which the road has come nearer. Rows before `first_row` are left out.
using StripScores = Eigen::Array<float, Eigen::Dynamic, RoadTexture::kStrips>;
StripScores correlate_strips(const RoadImage& before, const RoadImage& now, int first_row, int first_shift,
                             int shifts);

/// The same of each row as a whole, at one shift.
Eigen::ArrayXf correlate_rows(const RoadImage& before, const RoadImage& now, int shift);

}  // namespace wayfix
