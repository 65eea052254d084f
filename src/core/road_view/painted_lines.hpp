#pragma once

#include <optional>
#include <vector>

#include "core/road_view/top_view.hpp"

namespace wayfix {

/// A line on the road. Its place is in camera heights to the right of the camera, abreast of it.
struct PaintedLine {
  double right = 0;
  /// The share of its length that has lately had paint.
  double coverage = 0;
  /// For how long paint has been seen on it, and since when none.
  double seen_s = 0;
  double unseen_s = 0;
};

/// Finds and follows the painted lines in a view from above. Paint is a ridge: brighter than the road on both
/// sides. The lines of a road are parallel, so they share one shape,
///
///     right = place * (1 + spread * ahead) + heading * ahead + bend * ahead^2,
///
/// which is the one under which the ridges fall most sharply into columns. What stays in its column from
/// frame to frame is a line; arrows, lettering and cars do not.
class PaintedLines {
 public:
  void follow(const TopView& view, const RoadGrid& grid, int first_row, double interval_s);

  /// The nearest line on each side that has lasted; empty where there is none.
  [[nodiscard]] std::optional<PaintedLine> nearest(int side) const;
  /// Between those two, if that can be a lane.
  [[nodiscard]] std::optional<double> lane_width() const;

 private:
  void match(const std::vector<PaintedLine>& found, double interval_s);

  /// Heading, bend and spread, each as the sideways shift that it makes at the far end of the view.
  Vector3d shape_ = Vector3d::Zero();
  std::vector<PaintedLine> lines_;
};

}  // namespace wayfix
