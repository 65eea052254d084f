#pragma once

#include <cstddef>
#include <cstdint>

#include "core/geometry/units.hpp"

namespace wayfix {

struct WindowParameters {
  /// Faster frames are tracked, and left out of the window.
  double solve_every_s = 0.085;
  /// A keyframe is made at this parallax, which gives a depth, or after this time, over which an IMU still
  /// holds.
  double keyframe_parallax_px = 3;
  double keyframe_at_least_every_s = 0.45;
  /// A full window starts near its solution; a young one does not.
  int starting_iterations = 8;
  int iterations = 2;
  /// An IMU predicts the pose and a second camera the depths, so a second step changes little.
  int stereo_inertial_iterations = 1;
  /// Per square root of a second. A holder creeps, and two clocks drift apart.
  double mount_walk_rad = 3e-4;
  double clock_walk_s = 5e-5;
  /// What is learnt while the rig is still far off is linearised badly, and is allowed to fade over this
  /// time.
  double young_timing_walk_s = 0.005;
  double youth_s = 6;
  /// A guessed focal length is let go over this much turning, at a rate above the second.
  double lens_turn_rad = 3;
  double turning_rad_s = 0.15;
  /// Dashcams' lenses are barrels, with a radial term of up to twice this. It is let go over this time.
  double barrel_sigma = 0.25;
  double barrel_s = 6;
  /// A guessed height is let go while the acceleration is above what a slope or a bias could pass for, over
  /// this much change of velocity.
  double telling_m_s2 = 1.1;
  double height_change_m_s = 1;
  /// The window spans about a second of driving, which is as long as tracks near the road last.
  std::size_t keyframes = 8;
  /// Sigmas at a start: of a vertical from one force, of a speed that is carried over (and its share), of one
  /// that is not, and of a phone's biases.
  double tilt_sigma_rad = 0.2;
  double speed_sigma_m_s = 1;
  double speed_sigma_share = 0.1;
  double unknown_speed_m_s = 100;
  double gyro_bias_rad_s = 0.03;
  double accel_bias_m_s2 = 0.15;
  /// With no gyro, a turn goes on for about this time.
  double turn_memory_s = 0.5;
  /// The rate of turn is a mean over this time, without the vibration, whose noise would pull the clock
  /// offset towards zero.
  std::int64_t rate_span_ns = 60'000'000;
  /// RANSAC keeps this near a gyro's rotation, and this near the direction of a stride longer than the last.
  double rotation_limit_rad = 3 * kDegree;
  double direction_limit_rad = 30 * kDegree;
  double has_direction_m = 0.1;
  /// If most tracks disagree with the IMU for more frames than this, it is the prediction that is wrong.
  int longest_dispute = 3;
  /// A world is too small below this share of a street's usual size, while this share of its tracks stream.
  double smallest_share = 0.15;
  double streaming_share = 0.25;
  /// Frames in a row that may fit nothing: traffic hides the world for seconds while an IMU bridges it, but a
  /// start that does not fit is wrong.
  int longest_bridged_misfit = 50;
  int longest_misfit = 5;
  /// No vehicle, phone or lens is beyond these. The last two are logarithms.
  double fastest_m_s = 80;
  double worst_gyro_bias_rad_s = 0.3;
  double worst_accel_bias_m_s2 = 2;
  double worst_time_offset_s = 0.3;
  double worst_focal = 0.8;
  double worst_height = 3.5;
};
inline constexpr WindowParameters kWindow;

}  // namespace wayfix
