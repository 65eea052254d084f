#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Looks at the first seconds of driving in a video that has no IMU to tell. It stands the pictures upright,
/// with a finding, and notes which rows show the vehicle itself.
void find_picture_geometry(Recording& recording);

/// The camera whose pictures are this one's, turned clockwise.
Camera turned(Camera camera, int quarter_turns);

}  // namespace wayfix
