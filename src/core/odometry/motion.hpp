#pragma once

#include <optional>

#include "core/geometry/rotation.hpp"
#include "core/odometry/preintegration.hpp"

namespace wayfix {

/// The biases of an IMU that is part of an odometry, with their standard deviations.
struct LearntBias {
  ImuBias bias;
  double gyro_sigma_rad_s = 0;
  double accel_sigma_m_s2 = 0;
};

/// What an odometry says of one interval: the fusion's odometry edge.
struct Motion {
  Pose T_before_after;
  /// Errors that add up over time: of the position in m², the heading in rad², the logarithm of the scale.
  double position_variance = 0;
  double rotation_variance = 0;
  double scale_variance = 0;
  /// How far the logarithm of the scale may be off before anything has measured it.
  double scale_sigma = 0;
  /// How far it strays for some seconds and comes back.
  double scale_wander = 0;
  /// The vertical in the body's frame at the end, where the odometry knows it.
  std::optional<Vector3d> up_body;
  double up_sigma = 0;
  /// The velocity in that frame, where it is known better than from the displacement.
  std::optional<Vector3d> velocity_body;
  /// What this interval says of the logarithm of the metres per unit, and one over the variance of that.
  double metric_information = 0;
  double metric_log_scale = 0;
  /// The motion before this one was given in the wrong frame.
  bool has_new_axes = false;
  /// Nothing but the road holds its speed, which so swings by more than a vehicle's does.
  bool has_loose_speed = false;
  /// The doubt in the share by which the turns are too small, as under a guessed focal length: before
  /// anything has measured it, and what this interval adds.
  double turn_scale_sigma = 0;
  double turn_scale_variance = 0;
  /// The fusion goes on from these when the odometry fails.
  std::optional<LearntBias> imu_bias;

  /// Extends the interval by the one that follows it.
  void append(const Motion& next) {
    const Motion first = *this;
    *this = next;
    T_before_after = first.T_before_after * next.T_before_after;
    position_variance += first.position_variance;
    rotation_variance += first.rotation_variance;
    scale_variance += first.scale_variance;
    turn_scale_variance += first.turn_scale_variance;
    metric_information += first.metric_information;
    if (metric_information > 0)
      metric_log_scale +=
          first.metric_information / metric_information * (first.metric_log_scale - metric_log_scale);
  }
};

/// What the fusion has found the motion's unit to be, and the sigma of its logarithm.
struct MeasuredScale {
  double metres_per_unit = 1;
  double sigma = HUGE_VAL;
};

/// The `scale_sigma` of an odometry in no unit.
inline constexpr double kUnknownScale = 10;

}  // namespace wayfix
