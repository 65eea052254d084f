#pragma once

#include "pipeline/pavement/disparity.hpp"

namespace wayfix {

/// What one pair shows of the road, from above. Columns run to the right of the direction of travel, and rows
/// against it.
struct RoadPatch {
  /// The patch's frame has its origin in the middle of cell (0, 0), x along the columns, and z up from the
  /// plane.
  Pose T_cam0_patch;
  double cell_m = 0;
  /// Above the plane.
  cv::Mat1f height_m;
  cv::Mat3b colour;
  cv::Mat1f agreement;
  /// How much height an error of one pixel of disparity is.
  cv::Mat1f metres_per_px;
  /// Not zero on the road, holes included.
  cv::Mat1b is_road;

  [[nodiscard]] Vector3d point_at(double column, double row, double height = 0) const {
    return {column * cell_m, -row * cell_m, height};
  }
};

/// A round size, of about two pixels at the nearest road.
double cell_size_for(const RoadDisparity& road, const RectifiedRig& rig);

/// `ahead` is the direction of travel in cam0's frame; without it, the top of the picture.
RoadPatch road_patch(const RectifiedPair& pair, const RoadDisparity& road, const RectifiedRig& rig,
                     double cell_m, const std::optional<Vector3d>& ahead);

/// Unit normals in the patch's frame, over a stretch of `span` cells.
cv::Mat3f normal_map(const RoadPatch& patch, int span);

}  // namespace wayfix
