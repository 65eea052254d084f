#pragma once

#include "core/odometry/motion.hpp"

namespace wayfix {

/// What a stretch of the cameras' odometry rested on.
struct MotionBasis {
  bool is_stereo = false;
  bool has_stated_height = false;
  bool lens_is_guess = false;
  /// The road has been measured at least once.
  bool has_scale = false;
  /// It has just been, after motion was given in a guessed scale.
  bool has_new_scale = false;
  bool has_imu = false;
  /// There is an IMU that is not aligned yet, so the road may be looked for in the wrong place.
  bool awaits_imu = false;
  /// The yaw is that of a gyro which is not tied to the camera.
  bool has_loose_gyro = false;
  bool sees_road = false;
  bool is_standing = false;
  bool is_blind = false;
  /// A window failed, and its last second was wrong already.
  bool was_lost = false;
  double speed_m_s = 0;
  /// The logarithm of the change in the camera's height, which the unit of the motion follows.
  double unit_change = 0;
  /// The relative change in the focal length.
  double focal_change = 0;
  /// Set where the speed is not the window's, but that of RoadVelocity.
  std::optional<double> paced_sigma_m_s;
};

/// The motion over `dt` seconds, with the errors that the fusion should expect of it.
Motion with_noise(const Pose& T_before_after, double dt, const MotionBasis& basis);

/// Lets a motion tell the fusion that the camera is `ratio` times as high as assumed, by a lane's width.
void add_lane_height(Motion& motion, double ratio, bool lens_is_guess);

}  // namespace wayfix
