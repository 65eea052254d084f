#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Puts the fixes, the IMU, the odometry and the wheels on one clock, by the motion that they share, and
/// closes the steps of the fixes' clock. Each change is a finding.
void align_sensor_clocks(Recording& recording);

}  // namespace wayfix
