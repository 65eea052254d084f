#pragma once

#include <cstddef>
#include <cstdint>

#include "core/geometry/units.hpp"

namespace wayfix {

struct WindowParameters {
  /// Faster frames are tracked, and left out of the window.
  double solve_every_s = 0.085;
  /// A keyframe is made at this parallax, which gives a depth.
  double keyframe_parallax_px = 3;
  /// Or after this time, over which an IMU still holds.
  double keyframe_at_least_every_s = 0.45;
  /// A young window starts far from its solution.
  int starting_iterations = 8;
  /// A full one starts near it.
  int iterations = 2;
  /// An IMU predicts the pose and a second camera the depths, so a second step changes little.
  int stereo_inertial_iterations = 1;
  /// A holder creeps, per square root of a second.
  double mount_walk_rad = 3e-4;
  /// Two clocks drift apart, in the same unit.
  double clock_walk_s = 5e-5;
  /// What is learnt of the timing while the rig is still far off is linearised badly, and so may walk by this
  /// much more.
  double inflated_timing_walk_s = 0.005;
  /// That inflation fades over this time.
  double inflation_s = 6;
  /// A guessed focal length is let go over this much turning.
  double lens_turn_rad = 3;
  /// Only turns above this rate count.
  double turning_rad_s = 0.15;
  /// Dashcams' lenses are barrels, with a radial term of up to twice this.
  double barrel_sigma = 0.25;
  /// That term is let go over this time.
  double barrel_s = 6;
  /// A guessed height is observable at an acceleration above what a slope or a bias could pass for.
  double observable_m_s2 = 1.1;
  /// It is let go over this much change of velocity.
  double height_change_m_s = 1;
  /// The window spans about a second of driving, which is as long as tracks near the road last.
  std::size_t keyframes = 8;
  /// The sigma at a start of a vertical from one force.
  double tilt_sigma_rad = 0.2;
  /// Of a speed that is carried over.
  double speed_sigma_m_s = 1;
  /// And this share of that speed more.
  double speed_sigma_share = 0.1;
  /// Of a speed that is not.
  double unknown_speed_m_s = 100;
  /// With no road, the scale rests on the usual depth of a street, which is off by a factor of two.
  double guessed_scale_sigma = 0.7;
  /// Below this speed an error of the speed is no longer a share of it.
  double crawl_m_s = 3;
  /// Of a phone's gyro bias.
  double gyro_bias_rad_s = 0.03;
  /// Of its accelerometer's.
  double accel_bias_m_s2 = 0.15;
  /// With no gyro, a turn goes on for about this time.
  double turn_memory_s = 0.5;
  /// The rate of turn is a mean over this time, without the vibration, whose noise would pull the clock
  /// offset towards zero.
  std::int64_t rate_span_ns = 60'000'000;
  /// RANSAC keeps this near a gyro's rotation.
  double rotation_limit_rad = 3 * kDegree;
  /// And this near the direction of the last stride.
  double direction_limit_rad = 30 * kDegree;
  /// And this near the road's own direction, which a camera leaves by up to 17 degrees in a tight turn.
  double heading_limit_rad = 0.3;
  /// A window that is slower than the road by a larger factor has followed traffic or a bonnet.
  double largest_growth = 6;
  /// A camera looks to a side if the cosine of its angle with the way is below this.
  double aside_cosine = 0.6;
  /// A shorter stride has no direction.
  double has_direction_m = 0.1;
  /// If most tracks disagree with the IMU for more frames than this, it is the prediction that is wrong.
  int longest_dispute = 3;
  /// A world is too small below this share of a street's usual size.
  double smallest_share = 0.15;
  /// That holds only while this share of its tracks stream.
  double streaming_share = 0.25;
  /// A vehicle is moving, however slowly, if this share does.
  double crawling_share = 0.1;
  /// Frames in a row that may fit nothing while an IMU bridges them: traffic hides the world for seconds.
  int longest_bridged_misfit = 50;
  /// Without that, a start that does not fit is wrong.
  int longest_misfit = 5;
  /// No vehicle is faster.
  double fastest_m_s = 80;
  /// No phone's gyro is farther off.
  double worst_gyro_bias_rad_s = 0.3;
  /// Nor is its accelerometer.
  double worst_accel_bias_m_s2 = 2;
  /// Nor are its clocks, once aligned.
  double worst_time_offset_s = 0.3;
  /// No lens is farther from its guess, in the logarithm.
  double worst_focal = 0.8;
  /// Nor is any height, in the logarithm.
  double worst_height = 3.5;
};
inline constexpr WindowParameters kWindow;

}  // namespace wayfix
