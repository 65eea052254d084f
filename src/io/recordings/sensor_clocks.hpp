#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Puts the fixes, the IMU, the odometry and the wheels on one clock, by the motion that they share, and
/// closes the steps of the fixes' clock. Each change is a finding.
void align_sensor_clocks(Recording& recording);

/// A camera's motion is known only once it has been run. If this path of it shows the fixes' clock to be off,
/// which no IMU and no earlier match has ruled on, it returns the recording with its fixes moved and only
/// that finding.
std::optional<Recording> realigned_to(const std::vector<PoseSample>& camera_path, const Recording& recording);

}  // namespace wayfix
