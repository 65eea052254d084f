#pragma once

#include <optional>

#include "pipeline/pavement/road_patch.hpp"

namespace wayfix {

/// For each column, the median of its cells in the mask; empty where there are few.
std::vector<std::optional<double>> cross_profile(const cv::Mat1b& mask, const cv::Mat1f& values);

struct Rut {
  /// Below a straightedge of 2 m that is laid across the camera's own lane.
  double depth_m = 0;
  double sigma_m = 0;
};

/// The patch's rows must follow the road. Empty if too little of the lane is sound road.
std::optional<Rut> rut_of(const RoadPatch& patch, const cv::Mat1b& is_sound);

}  // namespace wayfix
