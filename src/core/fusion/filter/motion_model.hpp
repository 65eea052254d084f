#pragma once

#include <array>

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// How a vehicle moves, and how its motion sensors err. Walks are per square root of a second.
struct MotionModel {
  /// Part of what an IMU's samples scatter by is vibration, which integrates to nothing.
  double integrated_noise_share = 0.5;
  /// A gyro's timing jitter and cross-coupling, in rad per square root of a radian turned.
  double turn_noise = 0.004;
  /// A holder flexes, and tyres warm up.
  double mount_walk_rad = 1e-4;
  double wheel_scale_walk = 1e-4;

  /// An odometry's error across its path, in m per square root of a metre, as stereo systems have on KITTI.
  double odometry_side = 0.015;
  /// Its error along the path, in the same unit, for each unit by which its scale strays.
  double stride_per_scale_wander = 1;
  /// A scale strays for as long as the same landmarks are in view.
  double scale_wander_m = 20;
  /// Of the velocity that an odometry states, and of one from poses whose timestamps are uneven.
  double stated_velocity_m_s = 0.1;
  double derived_velocity_m_s = 1;
  /// An outside odometry keeps its own time and its own idea of the body's axes. Over a single step, those
  /// set it apart from the IMU by this many times the error that it adds up by itself.
  double looser_against_imu = 10;

  /// What a driver does unseen. Braking and cornering in town reach 3 m/s², which is two sigmas of these.
  double speed_walk_m_s = 1.3;
  double cornering_walk_m_s = 1.8;
  /// Slopes change slowly.
  double climb_walk_m_s = 0.3;
  double tilt_walk_rad = 0.015;
  /// The pitch that a gyro reports is believed only as far as a road can change its slope by this.
  double slope_walk_rad = 0.008;
  /// In a gap of the IMU the turn under way is known, so less is unseen: the yaw walks by
  /// `cornering_walk_m_s` over the speed, up to what the steering allows, which at a crawl is this per m/s.
  double sharpest_turn_rad = 0.35;
  double turn_per_speed = 0.1;
  /// With no fix, a velocity says nothing of the one this much later: roads bend and traffic stops.
  double velocity_memory_s = 40;
  /// With no motion sensor the body swings into its track as a trailer does, over about a wheelbase.
  double heading_follows_m = 2;
  /// Below this speed the direction of such a track is mostly noise.
  double has_course_m_s = 1;

  /// The share of these walks that is left while it is parked, which keeps the covariance regular.
  double standing_share = 0.02;

  /// Roads are traced from aerial pictures, whose offset holds for a picture's width.
  double map_offset_sigma_m = 1.1;
  double map_offset_m = 1500;
};
inline constexpr MotionModel kMotionModel;

/// The edge over one step: by strapdown integration where the IMU spoke, else along the odometry, else
/// straight on. `stands` says that the vehicle is at rest throughout a step without a motion sensor.
Transition propagate(const NavState& state, const Step& step, bool stands = false);

/// The noise of an odometry's displacement along and across itself, as terms on the position.
std::array<NoiseTerm, 2> displacement_noise(const Motion& motion, const NoiseLevels& levels,
                                            const Vector3d& displacement_m);

double turn_variance_against_imu(const Motion& motion, const NoiseLevels& levels);

/// The gyro's rotation vector over a step, corrected by the state, and its variance about each axis.
struct GyroTurn {
  Vector3d turn;
  Vector3d variance;
  Eigen::Matrix<double, 3, Slot::kCount> jacobian;
};
GyroTurn gyro_turn(const NavState& state, const Step& step);

ImuBias bias_of(const NavState& state);

/// The source of the noise that drives a slot which does not move with the vehicle.
Noise::Source source_of_slot(int slot);

}  // namespace wayfix
