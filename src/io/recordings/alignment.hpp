#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Puts a video on the clock of the other sensors, by the motion that they share. Throws InputError if a
/// video and a track cannot be matched.
void align_clocks(Recording& recording);

/// Puts an inverted `T_cam_imu` right, with a warning. Unless `always`, it looks at the motion only where
/// gravity hints at it.
void check_imu_rotation(Recording& recording, bool always);

}  // namespace wayfix
