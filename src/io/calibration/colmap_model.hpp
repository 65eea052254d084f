#pragma once

#include <map>
#include <vector>
#include "io/support/input_error.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

struct ColmapImage {
  std::string name;
  Camera camera;
  Pose T_world_cam;
  /// Pixels, each with the id of its point.
  std::vector<std::pair<Eigen::Vector2d, std::int64_t>> sightings;
};

struct ColmapModel {
  /// In the order of their names.
  std::vector<ColmapImage> images;
  std::map<std::int64_t, Eigen::Vector3d> points;
};

/// The folder with cameras, images and points3D: `folder` itself, or its sparse/0 or sparse. Throws
/// InputError.
Path find_colmap_model(const Path& folder);

/// Text or binary. A model with rigs has the pose of each image too, so its rigs and frames are not needed.
/// Throws InputError.
ColmapModel read_colmap_model(const Path& folder);

}  // namespace wayfix
