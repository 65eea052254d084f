#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Puts the pictures on the clock of the other sensors: by the motion that they share, else by their date in
/// the zone that fits. Finds a time-lapse's interval. Throws InputError if pictures and a track cannot be
/// matched.
void align_clocks(Recording& recording);

/// Puts an inverted `T_cam_imu` right, with a warning. Unless `always`, it looks at the motion only where
/// gravity hints at it.
void check_imu_rotation(Recording& recording, bool always);

}  // namespace wayfix
