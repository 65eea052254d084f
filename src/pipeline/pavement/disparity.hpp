#pragma once

#include <optional>
#include "pipeline/pavement/rectifier.hpp"

namespace wayfix {

struct RoadDisparity {
  /// The road's plane has the disparity plane . (x, y, 1).
  Vector3d plane;
  cv::Mat1f disparity;
  /// The correlation of the two pictures around each pixel, at that disparity.
  cv::Mat1f agreement;
};

/// Finds the road's plane at the bottom of the picture, warps the right picture by it, searches the narrow
/// range that holes and bumps can take, and refines that to a fraction of a pixel. Empty where no plane
/// shows.
std::optional<RoadDisparity> road_disparity(const RectifiedPair& pair, const RectifiedRig& rig);

/// The plane's normal in the rectified camera's frame, pointing up, divided by the camera's height above it.
Vector3d normal_over_height(const Vector3d& plane, const RectifiedRig& rig);

}  // namespace wayfix
