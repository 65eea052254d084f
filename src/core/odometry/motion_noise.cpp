#include "core/odometry/motion_noise.hpp"

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

// Per square root of a second. They are set so that the stated radius holds the truth in the benchmarks.
struct Drift {
  double position_m;
  double rotation_rad;
  double scale;
};

Drift drift_of(const MotionBasis& basis) {
  constexpr Drift kStanding{1e-4, 1e-4, 1e-4};
  constexpr Drift kUnaligned{0.01, 0.01, 0.08};
  // In place of a scale, these two have the error of the speed in m/s.
  constexpr Drift kImuAlone{0.1, 0.003, 0.15};
  constexpr Drift kNothing{1, 0.15, 1};
  constexpr double kCrawlMs = 3;
  constexpr Drift kStereo{0.01, 0.002, 3e-4};
  constexpr Drift kOnRoadPlane{0.01, 0.002, 0.001};
  constexpr Drift kOneCamera{0.01, 0.002, 0.015};
  constexpr double kWithGyroRad = 0.001;
  if (basis.is_standing) return kStanding;
  if (basis.is_blind) {
    Drift drift = basis.has_imu ? kImuAlone : kNothing;
    drift.scale /= basis.speed_m_s + kCrawlMs;
    return drift;
  }
  if (basis.awaits_imu && !basis.is_stereo) return kUnaligned;
  Drift drift = basis.is_stereo ? kStereo : basis.sees_road ? kOnRoadPlane : kOneCamera;
  if (basis.has_imu) drift.rotation_rad = kWithGyroRad;
  return drift;
}

}  // namespace

Motion with_noise(const Pose& T_before_after, double dt, const MotionBasis& basis) {
  constexpr double kVariancePerUnitChange = 0.02;
  constexpr double kLostM = 1;
  constexpr double kLostRad = 5 * kDegree;
  constexpr double kLostScale = 0.4;
  // How well the scale is known: from a baseline, from a stated height, and from a guessed one.
  constexpr double kBaselineSigma = 0.01;
  constexpr double kStatedHeightSigma = 0.03;
  constexpr double kGuessedHeightSigma = 0.25;
  constexpr double kScaleWander = 0.01;
  const Drift drift = drift_of(basis);
  Motion motion{T_before_after, square(drift.position_m) * dt, square(drift.rotation_rad) * dt,
                square(drift.scale) * dt};
  motion.scale_variance += kVariancePerUnitChange * std::abs(basis.unit_change);
  if (basis.was_lost) {
    motion.position_variance += square(kLostM);
    motion.rotation_variance += square(kLostRad);
    motion.scale_variance += square(basis.is_stereo ? kBaselineSigma : kLostScale);
  }
  motion.scale_sigma = basis.is_stereo           ? kBaselineSigma
                       : basis.has_stated_height ? kStatedHeightSigma
                                                 : kGuessedHeightSigma;
  motion.scale_wander = kScaleWander;
  return motion;
}

}  // namespace wayfix
