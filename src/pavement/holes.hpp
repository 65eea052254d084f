#pragma once

#include "pavement/relief.hpp"

namespace wayfix {

struct Hole {
  /// In the patch's frame.
  Vector3d centre;
  double depth_m = 0;
  double area_m2 = 0;
  double volume_m3 = 0;
  double limit_m = 0;
  /// It runs out of the patch or into low ground, so its size is unsure.
  bool is_cut = false;
  cv::Rect cells;
};

std::vector<Hole> find_holes(const RoadPatch& patch, const Relief& relief);

}  // namespace wayfix
