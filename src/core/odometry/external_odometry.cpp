#include "core/odometry/external_odometry.hpp"

namespace wayfix {

void ExternalMotion::add(const ImuSample& sample) {
  if (aligner_) imu_.add(sample);
}

std::optional<Motion> ExternalMotion::between(const PoseSample& before, const PoseSample& after) {
  constexpr double kOtherAxesRad = 30 * kDegree;
  constexpr double kFastestMs = 80;
  constexpr double kFastestTurnRadS = 2.5;
  // Per square root of a second.
  constexpr double kPositionWalkM = 0.02;
  constexpr double kRotationWalkRad = 0.004;
  constexpr double kMetricScaleWalk = 1e-3;
  constexpr double kMonocularScaleWalk = 0.015;
  constexpr double kMetricScaleSigma = 0.015;
  constexpr double kScaleWander = 0.03;

  const double dt = to_seconds(after.timestamp_ns - before.timestamp_ns);
  Motion motion;
  motion.T_before_after = before.T_world_body.inverse() * after.T_world_body;
  if (metric_ && motion.T_before_after.translation.norm() > kFastestMs * dt) return std::nullopt;
  if (log_rotation(motion.T_before_after.rotation).norm() > kFastestTurnRadS * dt) return std::nullopt;
  if (aligner_) {
    aligner_->add(before.timestamp_ns, after.timestamp_ns, log_rotation(motion.T_before_after.rotation));
    const std::optional<ImuAlignment> alignment = aligner_->align(imu_, after.timestamp_ns);
    if (alignment && alignment->R_imu_cam) {
      motion.has_new_axes = log_rotation(*alignment->R_imu_cam).norm() > kOtherAxesRad;
      if (motion.has_new_axes) T_imu_odometry_.rotation = *alignment->R_imu_cam;
      aligner_.reset();
    }
  }
  motion.T_before_after = T_imu_odometry_ * motion.T_before_after * T_imu_odometry_.inverse();
  motion.position_variance = square(kPositionWalkM) * dt;
  motion.rotation_variance = square(kRotationWalkRad) * dt;
  motion.scale_variance = square(metric_ ? kMetricScaleWalk : kMonocularScaleWalk) * dt;
  motion.scale_sigma = metric_ ? kMetricScaleSigma : kUnknownScale;
  motion.scale_wander = kScaleWander;
  return motion;
}

}  // namespace wayfix
