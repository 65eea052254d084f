#pragma once

#include "pipeline/pavement/ruts.hpp"

namespace wayfix {

/// A patch against the surface that its sound road would have.
struct Relief {
  /// Negative in a hole.
  cv::Mat1f offset_m;
  /// The shallowest hole that can be told from noise in each cell, and the least of those on the road.
  cv::Mat1f limit_m;
  double finest_limit_m = 0;
  std::optional<Rut> rut = std::nullopt;
  /// The root mean square of the offsets on sound road.
  double roughness_m = 0;
};

/// With `is_along_road`, the rows are known to follow the road, so what runs through all of them is a rut or
/// a crown, and no hole. Empty if there is too little road.
std::optional<Relief> relief_of(const RoadPatch& patch, bool is_along_road);

/// A JPEG of some cells: their colour, and beside it their depth from blue to red.
std::string picture_of(const RoadPatch& patch, const Relief& relief, cv::Rect cells, int width_px);

}  // namespace wayfix
