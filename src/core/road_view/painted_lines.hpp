#pragma once

#include <vector>

#include "core/road_view/line_pattern.hpp"
#include "core/road_view/road_shape.hpp"

namespace wayfix {

/// A line on the road. Lengths are in camera heights.
struct PaintedLine {
  int id = 0;
  /// To the right of the camera, abreast of it.
  double place = 0;
  /// The length of clear paint that it has lately had in view, less the clutter beside it.
  double paint = 0;
  /// Since it was found, and since it last had paint.
  double age_s = 0;
  double unseen_s = 0;
  LinePattern pattern = {};
  /// It is not of the road's lanes, and has little say in their shape: an arrow, a kerb, a part of a vehicle.
  bool is_stray = false;
};

/// The vehicle's way from one view to the next, in camera heights.
struct ViewStride {
  double interval_s = 0;
  double driven = 0;
  /// Of its path, to the right.
  double curvature = 0;
  bool is_backwards = false;
};

/// Follows the painted lines in a view from above. One Kalman filter holds the road's shape and each line's
/// place. The vehicle's drift moves all places alike, so a line is carried through its gaps by the others.
class PaintedLines {
 public:
  /// The rows before `first_row` are hidden.
  void follow(const TopView& view, const RoadGrid& grid, int first_row, const ViewStride& stride);

  /// All other lines are strays, unless there are none of these.
  void trust(const std::vector<int>& ids);

  [[nodiscard]] const std::vector<PaintedLine>& lines() const { return lines_; }
  [[nodiscard]] const RoadShape& shape() const { return shape_; }

 private:
  void predict(const ViewStride& stride, const RoadShape& usual);
  void start_lines(const PaintColumns& columns, double mark_length);
  void fit(const std::vector<PaintMark>& marks);
  void weigh(const Paint& paint, const TopView& view, const RoadGrid& grid, int first_row, double interval_s,
             double driven);
  void drop_lines();

  RoadShape shape_;
  std::vector<PaintedLine> lines_;
  /// Of the shape's terms, and then the places.
  Eigen::MatrixXd covariance_ = usual_shape_sigmas().cwiseAbs2().asDiagonal();
  int next_id_ = 0;
};

}  // namespace wayfix
