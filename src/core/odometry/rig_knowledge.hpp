#pragma once

#include "core/odometry/window_state.hpp"
#include "wayfix/calibration.hpp"

// Between a user's calibration and the rig that the window estimates.
namespace wayfix {

/// How far a guessed lens may be off.
inline constexpr double kFocalSigma = 0.15;
inline constexpr double kRadialSigma = 0.03;
/// And a guessed height, in its logarithm.
inline constexpr double kHeightSigma = 0.15;
/// Its sigma while it is held.
inline constexpr double kHeldHeightSigma = 0.005;

/// Without `T_cam0_imu`, the body is the camera until an IMU has been aligned with it.
Rig rig_from(const Calibration& calibration);

/// How far each slot may be from its value when a window starts.
RigVector rig_sigmas(const Calibration& calibration, bool with_imu);

/// The nominal lens with the rig's corrections.
Camera corrected_lens(const Camera& nominal, const Rig& rig);

/// The same bending of the picture, with the focal length multiplied by `factor`.
Camera lengthened_lens(Camera camera, double factor);

}  // namespace wayfix
