#include "odometry/external_odometry.hpp"

namespace wayfix {

std::optional<Motion> motion_between(const PoseSample& before, const PoseSample& after, bool metric) {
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
  if (metric && motion.T_before_after.translation.norm() > kFastestMs * dt) return std::nullopt;
  if (log_rotation(motion.T_before_after.rotation).norm() > kFastestTurnRadS * dt) return std::nullopt;
  motion.position_variance = square(kPositionWalkM) * dt;
  motion.rotation_variance = square(kRotationWalkRad) * dt;
  motion.scale_variance = square(metric ? kMetricScaleWalk : kMonocularScaleWalk) * dt;
  motion.scale_sigma = metric ? kMetricScaleSigma : kUnknownScale;
  motion.scale_wander = kScaleWander;
  return motion;
}

}  // namespace wayfix
