#pragma once

#include "core/geometry/camera_model.hpp"
#include "core/tracking/pyramid.hpp"

namespace wayfix {

/// Values on the road's plane. Rows go away from the camera, and columns to its right.
using RoadImage = Eigen::Array<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

/// Where the cells of a view from above lie on the road. Lengths are in heights of the camera above it, so
/// they need no scale.
struct RoadGrid {
  static constexpr int kRows = 144;
  static constexpr int kColumns = 160;
  /// Half a painted line from a car, and the lines of the next lanes are still in view.
  static constexpr double kColumnStep = 0.0625;

  double nearest = 0;
  double row_step = 0;

  [[nodiscard]] double ahead(double row) const { return nearest + row * row_step; }
  [[nodiscard]] static double right(double column) { return (column - (kColumns - 1) / 2.0) * kColumnStep; }
  [[nodiscard]] static int column_of(double right) {
    return static_cast<int>(std::lround(right / kColumnStep + (kColumns - 1) / 2.0));
  }
};

/// As `project`, but empty also where a polynomial lens folds back on itself.
std::optional<Vector2d> unfolded_pixel(const Camera& camera, const Vector3d& point);

/// The road's frame has x to the right, y down and z ahead.
Matrix3d road_axes(const Vector2d& vanishing, const Vector3d& down_cam);

/// From the picture's edge to where a pixel covers more road than a dash's length.
RoadGrid grid_for(const Camera& camera, const Matrix3d& R_cam_road);

/// Inverse perspective mapping (Mallot et al., 1991). Each row is taken from the level of the pyramid whose
/// pixels are about the size of its cells.
struct TopView {
  RoadImage grey;
  /// 1 inside the picture, else 0.
  RoadImage seen;

  void sample(const Pyramid& image, const Camera& camera, const Matrix3d& R_cam_road, const RoadGrid& grid);
};

}  // namespace wayfix
