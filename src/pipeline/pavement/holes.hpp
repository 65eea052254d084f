#pragma once

#include "pipeline/pavement/relief.hpp"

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
  /// For each of `cells`, zero outside the hole; and the centre among them.
  cv::Mat1f depths_m;
  cv::Point2d centre_cell;
};

std::vector<Hole> find_holes(const RoadPatch& patch, const Relief& relief);

/// The depth of one hole from successive pairs. They are laid over each other and averaged first, since noise
/// makes each alone look deeper than it is.
double joint_depth_m(const std::vector<Hole>& sightings);

}  // namespace wayfix
