#include "core/odometry/external_odometry.hpp"

namespace wayfix {
namespace {

/// What is assumed of an odometry that states no errors. The fusion learns where it is worse.
struct ExternalOdometryParameters {
  /// Axes that are turned this far from the IMU's are another convention, and no error of mounting.
  double other_axes_rad = 30 * kDegree;
  /// No road vehicle is faster: a larger step is a reset of the odometry.
  double fastest_m_s = 80;
  /// Nor does any turn faster.
  double fastest_turn_rad_s = 2.5;
  /// Per square root of a second, as good stereo and monocular systems have on KITTI.
  double position_walk_m = 0.02;
  /// The same of their rotation.
  double rotation_walk_rad = 0.004;
  /// The same of a stereo system's scale.
  double metric_scale_walk = 1e-3;
  /// And of a monocular one's, which nothing holds.
  double monocular_scale_walk = 0.015;
  /// A baseline or a tyre is known to about this share.
  double metric_scale_sigma = 0.015;
  /// A scale strays by twice that from scene to scene.
  double scale_wander = 0.03;
};
constexpr ExternalOdometryParameters kExternal;

}  // namespace

void ExternalMotion::add(const ImuSample& sample) {
  if (aligner_) imu_.add(sample);
}

std::optional<Motion> ExternalMotion::between(const PoseSample& before, const PoseSample& after) {
  const double dt = to_seconds(after.timestamp_ns - before.timestamp_ns);
  Motion motion;
  motion.T_before_after = before.T_world_body.inverse() * after.T_world_body;
  if (metric_ && motion.T_before_after.translation.norm() > kExternal.fastest_m_s * dt) return std::nullopt;
  if (log_rotation(motion.T_before_after.rotation).norm() > kExternal.fastest_turn_rad_s * dt)
    return std::nullopt;
  if (aligner_) {
    aligner_->add(before.timestamp_ns, after.timestamp_ns, log_rotation(motion.T_before_after.rotation));
    const std::optional<ImuAlignment> alignment = aligner_->align(imu_, after.timestamp_ns);
    if (alignment && alignment->R_imu_cam) {
      motion.has_new_axes = log_rotation(*alignment->R_imu_cam).norm() > kExternal.other_axes_rad;
      if (motion.has_new_axes) T_imu_odometry_.rotation = *alignment->R_imu_cam;
      aligner_.reset();
    }
  }
  motion.T_before_after = T_imu_odometry_ * motion.T_before_after * T_imu_odometry_.inverse();
  motion.position_variance = square(kExternal.position_walk_m) * dt;
  motion.rotation_variance = square(kExternal.rotation_walk_rad) * dt;
  motion.scale_variance = square(metric_ ? kExternal.metric_scale_walk : kExternal.monocular_scale_walk) * dt;
  motion.scale_sigma = metric_ ? kExternal.metric_scale_sigma : kUnknownScale;
  motion.scale_wander = kExternal.scale_wander;
  return motion;
}

}  // namespace wayfix
