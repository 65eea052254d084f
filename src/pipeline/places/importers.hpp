#pragma once

#include "io/recordings/recording.hpp"
#include "io/tracks/trajectory.hpp"
#include "pipeline/places/place_map.hpp"

// The ways of filling a place map. Each throws InputError.

namespace wayfix {

/// What an importer is to fill.
struct MapTarget {
  /// Opens the map. It keeps its own frame if it has views already.
  std::function<PlaceMap&(const MapFrame&)> open;
  std::function<void(double)> on_progress;
  Warnings& warnings;
  int threads = 1;
};

/// `poses` are the body's. Without `every`, the frames are picked by the distance between them.
void import_drive(const Recording& recording, const Trajectory& poses, const Path& poses_file,
                  std::optional<int> every, const MapTarget& target);

/// `images` may be empty, for the usual places beside the model. Images that are missing are left out.
void import_colmap(const Path& folder, const Path& images, const MapTarget& target);

/// Photos and panoramas, placed by a CSV in the folder or by their own tags.
void import_photos(const Path& folder, const MapTarget& target);

}  // namespace wayfix
