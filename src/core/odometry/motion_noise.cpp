#include "core/odometry/motion_noise.hpp"

#include <algorithm>

#include "core/odometry/lane_height.hpp"

namespace wayfix {
namespace {

/// Per square root of a second.
struct Drift {
  double position_m;
  double rotation_rad;
  double scale;
};

/// The drifts are set so that the stated radius holds the truth in the benchmarks.
struct MotionNoise {
  Drift standing{1e-4, 1e-4, 1e-4};
  Drift unaligned{0.01, 0.01, 0.08};
  Drift stereo{0.01, 0.002, 3e-4};
  Drift on_road_plane{0.01, 0.002, 0.001};
  Drift one_camera{0.01, 0.002, 0.015};
  /// At speed, or in the dark: few tracks, and all of them far away.
  Drift paced{0.03, 0.004, 0.004};
  /// The rotation's drift where a gyro holds it.
  double with_gyro_rad = 0.001;
  /// With no tracks. In place of a scale, these have the error of the speed in m/s, over a speed of at least
  /// `crawl_m_s`.
  Drift imu_alone{0.1, 0.003, 0.15};
  Drift nothing{1, 0.15, 1};
  /// It keeps a share of the speed finite at a standstill.
  double crawl_m_s = 3;
  /// While the height is being learnt, the scale is unsure by this variance for each unit of its change.
  double variance_per_unit_change = 0.02;
  /// And so are the scale and the size of the turns, while the focal length is.
  double variance_per_focal_change = 0.05;
  /// The last second of a window that failed was wrong already.
  Drift lost{1, 5 * kDegree, 0.4};

  /// How well a baseline gives the logarithm of the scale.
  double baseline_sigma = 0.01;
  /// And how well a stated height does.
  double stated_height_sigma = 0.03;
  /// Most cameras are 1 to 2 m up, and a few 3 m.
  double guessed_height_sigma = 0.25;
  /// Lengths along the road are in proportion to the focal length, and lenses have 50 to 150 degrees.
  double guessed_lens_sigma = 0.3;
  /// With no road the scale rests on the usual depth of a street, which is off by a factor of two.
  double no_road_sigma = 0.7;
  /// How far the scale strays for a few seconds.
  double scale_wander = 0.01;
  /// That of the view from above follows the road's camber.
  double paced_wander = 0.03;
};
constexpr MotionNoise kMotionNoise;

Drift drift_of(const MotionBasis& basis) {
  const MotionNoise& noise = kMotionNoise;
  if (basis.paced_sigma_m_s) {
    Drift drift = noise.paced;
    // A speed that is unsure at a standstill cannot be told by a share of itself.
    drift.position_m += *basis.paced_sigma_m_s * noise.crawl_m_s / (basis.speed_m_s + noise.crawl_m_s);
    if (basis.is_blind && !basis.has_loose_gyro)
      drift.rotation_rad = noise.nothing.rotation_rad * noise.crawl_m_s / (basis.speed_m_s + noise.crawl_m_s);
    return basis.is_standing && basis.speed_m_s < *basis.paced_sigma_m_s ? noise.standing : drift;
  }
  if (basis.is_standing) return noise.standing;
  if (basis.is_blind) {
    Drift drift = basis.has_imu ? noise.imu_alone : noise.nothing;
    drift.scale /= basis.speed_m_s + noise.crawl_m_s;
    return drift;
  }
  if (basis.awaits_imu && !basis.is_stereo) return noise.unaligned;
  Drift drift = basis.is_stereo ? noise.stereo : basis.sees_road ? noise.on_road_plane : noise.one_camera;
  if (basis.has_imu) drift.rotation_rad = noise.with_gyro_rad;
  return drift;
}

double scale_sigma_of(const MotionBasis& basis) {
  const MotionNoise& noise = kMotionNoise;
  if (basis.is_stereo) return noise.baseline_sigma;
  if (!basis.has_scale) return noise.no_road_sigma;
  return std::hypot(basis.has_stated_height ? noise.stated_height_sigma : noise.guessed_height_sigma,
                    basis.lens_is_guess && !basis.has_imu ? noise.guessed_lens_sigma : 0);
}

}  // namespace

Motion with_noise(const Pose& T_before_after, double dt, const MotionBasis& basis) {
  const MotionNoise& noise = kMotionNoise;
  const Drift drift = drift_of(basis);
  Motion motion{T_before_after, square(drift.position_m) * dt, square(drift.rotation_rad) * dt,
                square(drift.scale) * dt};
  motion.scale_variance += noise.variance_per_unit_change * std::abs(basis.unit_change);
  if (basis.was_lost) {
    motion.position_variance += square(noise.lost.position_m);
    motion.rotation_variance += square(noise.lost.rotation_rad);
    if (!basis.paced_sigma_m_s)
      motion.scale_variance += square(basis.is_stereo ? noise.baseline_sigma : noise.lost.scale);
  }
  if (basis.has_new_scale) motion.scale_variance += square(noise.no_road_sigma);
  motion.scale_sigma = scale_sigma_of(basis);
  if (basis.lens_is_guess && !basis.has_imu && !basis.awaits_imu && !basis.has_loose_gyro) {
    motion.turn_scale_sigma = noise.guessed_lens_sigma;
    motion.turn_scale_variance = noise.variance_per_focal_change * std::abs(basis.focal_change);
    motion.scale_variance += motion.turn_scale_variance;
  }
  motion.scale_wander =
      basis.paced_sigma_m_s
          ? std::max(noise.paced_wander, *basis.paced_sigma_m_s / (basis.speed_m_s + noise.crawl_m_s))
          : noise.scale_wander;
  return motion;
}

// The fusion has one unknown for height and lens together. This is the measurement of it that moves and
// narrows its prior just as a measurement of the height alone would.
void add_lane_height(Motion& motion, double ratio, bool lens_is_guess) {
  const double height = square(kMotionNoise.guessed_height_sigma);
  const double lens = lens_is_guess ? square(kMotionNoise.guessed_lens_sigma) : 0;
  const double gain = height / (height + square(kLaneHeightSigma));
  const double after = (1 - gain) * height + lens;
  motion.metric_information = 1 / after - 1 / (height + lens);
  motion.metric_log_scale = gain * std::log(ratio) / (after * motion.metric_information);
}

}  // namespace wayfix
