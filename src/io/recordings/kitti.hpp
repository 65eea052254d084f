#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

bool is_kitti_drive(const Path& folder);

/// A raw drive or an odometry sequence: the folder itself, or the only one below it.
std::optional<Path> find_kitti_drive(const Path& folder);

/// Of the OXTS unit, the inertial readings and the position are used, and never its attitude.
Recording read_kitti(const Path& drive, const RecordingRequest& request);

}  // namespace wayfix
