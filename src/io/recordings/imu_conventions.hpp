#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Leaves out an IMU whose gyro or accelerometer never changes its reading, with a finding.
void leave_out_dead_imu(Recording& recording);

/// Holds the IMU's signs and axes against the motion of the fixes, which must be on its clock. It corrects a
/// sign that is certainly wrong, and leaves out an IMU that is wrong in another way. Each is a finding.
void check_imu_conventions(Recording& recording);

}  // namespace wayfix
