#include "core/odometry/camera_motion.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/geometry/earth.hpp"
#include "core/odometry/lane_height.hpp"

namespace wayfix {
namespace {

/// Sigmas of a scale are those of its logarithm.
struct CameraMotionParameters {
  /// The road is mostly measured within this time, and until then no motion is better than a wrong one.
  double awaits_scale_s = 1;
  /// A window carries its motion over a wiper's stroke. After that the fusion does better, having the fixes.
  double longest_blind_s = 0.6;
  /// The scale that a stereo baseline gives.
  double baseline_sigma = 0.01;
  /// And that of a height which is stated or has been learnt, as the load and the camber change.
  double known_height_sigma = 0.03;
  /// Most cameras are 1 to 2 m up, and a few 3 m.
  double guessed_height_sigma = 0.25;
  /// Lengths along the road are in proportion to the focal length. Most lenses have 50 to 150 degrees, and a
  /// few 20.
  double guessed_lens_sigma = 0.3;
  /// Few vehicles are faster. A higher speed through a guessed lens is more likely a motorway's, through a
  /// wider one.
  double fastest_m_s = 40;
  /// The mean of those.
  double motorway_m_s = 31;
  /// And their spread.
  double motorway_sigma = 0.17;
  /// A scale's lasting part walks by this much per square root of a second, with the road's camber and the
  /// load.
  double lasting_walk = 0.002;
  /// A scale that strays by more is no longer a small error, and is told as a lasting one.
  double most_wander = 0.15;
  /// The variance that a revision of the height or the lens adds, for each unit of itself.
  double variance_per_revision = 0.03;
  /// Unseen, a driver turns the velocity by this much per square root of a second.
  double cornering_m_s = 0.5;
  /// Of the vertical, by gravity.
  double gravity_sigma_rad = 0.1;
  /// And by the guess that the picture is upright.
  double upright_sigma_rad = 0.5;
};
constexpr CameraMotionParameters kCameraMotion;

bool lens_sets_scale(const Calibration& calibration, const WindowOdometry& window) {
  return calibration.lens_is_guess && calibration.cameras.size() == 1 && !window.has_imu();
}

}  // namespace

Motion CameraMotion::errors_of(const WindowOdometry& window, double dt) const {
  const CameraMotionParameters& model = kCameraMotion;
  const WindowSigmas& sigmas = window.sigmas();
  const double speed_m_s = window.latest().state.v_world.norm();
  const double lens_sigma = lens_sets_scale(calibration_, window) ? model.guessed_lens_sigma : 0;
  const double rig_sigma =
      calibration_.cameras.size() > 1
          ? model.baseline_sigma
          : std::hypot(calibration_.camera_height_m ? model.known_height_sigma : model.guessed_height_sigma,
                       lens_sigma);
  Motion motion;
  motion.position_variance =
      square(errors_.side_factor * std::min(sigmas.side_m_s, model.cornering_m_s)) * dt;
  motion.rotation_variance =
      square(std::min(errors_.turn_factor * sigmas.turn_rad, model.cornering_m_s / (1 + speed_m_s))) * dt;
  motion.scale_variance = square(window.has_scale() ? model.lasting_walk : window.scale_walk()) *
                          (calibration_.cameras.size() > 1 ? 0 : dt);
  motion.scale_sigma = std::hypot(rig_sigma, window.scale_sigma());
  motion.scale_wander = std::min(errors_.speed_factor * window.scale_sigma(), model.most_wander);
  motion.turn_scale_sigma = window.awaits_imu() ? 0 : lens_sigma;
  return motion;
}

// What the fusion has learnt of the scale no longer holds where the window's own has become unsure, or has
// been measured again: either way its variance tells by how much. A change by less than a factor of two in
// sigma is part of the wander.
void CameraMotion::add_revisions(const WindowOdometry& window, Motion& motion) {
  const double variance = square(window.scale_sigma());
  const RigVector& rig = window.window().rig.values;
  const RigVector change = (rig - std::exchange(told_rig_, rig)).cwiseAbs();
  if (!has_given_) {
    told_variance_ = variance;
    return;
  }
  if (variance > 4 * told_variance_ || 4 * variance < told_variance_)
    motion.scale_variance += std::abs(variance - std::exchange(told_variance_, variance));
  if (motion.turn_scale_sigma > 0)
    motion.turn_scale_variance = kCameraMotion.variance_per_revision * change[RigSlot::kFocal];
  motion.scale_variance +=
      motion.turn_scale_variance + kCameraMotion.variance_per_revision * change[RigSlot::kHeight];
}

void CameraMotion::add_height(const WindowOdometry& window, Motion& motion) {
  const CameraMotionParameters& model = kCameraMotion;
  const double height = square(model.guessed_height_sigma);
  if (const std::optional<double> ratio = std::exchange(height_ratio_, std::nullopt)) {
    // The fusion has one unknown for height and lens together. This is the measurement of it that moves and
    // narrows its prior just as a measurement of the height alone would.
    const double lens = square(motion.turn_scale_sigma);
    const double gain = height / (height + square(kLaneHeightSigma));
    const double after = (1 - gain) * height + lens;
    motion.metric_information = 1 / after - 1 / (height + lens);
    motion.metric_log_scale = gain * std::log(*ratio) / (after * motion.metric_information);
  } else if (const double speed_m_s = window.latest().state.v_world.norm();
             motion.turn_scale_sigma > 0 && speed_m_s > model.fastest_m_s &&
             window.scale_sigma() < kLaneHeightSigma && !std::exchange(has_told_speed_, true)) {
    motion.metric_information = 1 / square(model.motorway_sigma);
    motion.metric_log_scale = std::log(model.motorway_m_s / speed_m_s);
  } else if (window.learns_height()) {
    const double information =
        1 / (square(errors_.speed_factor * window.height_sigma()) + square(model.known_height_sigma)) -
        1 / height;
    motion.metric_information = std::max(0.0, information - told_information_);
    told_information_ += motion.metric_information;
  }
}

std::optional<Motion> CameraMotion::advance(const WindowOdometry& window, const PoseSample& camera) {
  const CameraMotionParameters& model = kCameraMotion;
  const std::int64_t now_ns = camera.timestamp_ns;
  const Pose T_cam_body = calibration_.T_cam0_imu.value_or(Pose());
  const std::optional<PoseSample> before =
      std::exchange(last_, PoseSample{now_ns, camera.T_world_body * T_cam_body});

  const bool is_silent = !before || window.blind_s() > model.longest_blind_s ||
                         (!window.has_scale() && window.age_s() < model.awaits_scale_s);
  const bool resumes = std::exchange(was_silent_, is_silent);
  if (is_silent) return std::nullopt;

  const double dt = to_seconds(now_ns - before->timestamp_ns);
  Motion motion = errors_of(window, dt);
  add_revisions(window, motion);
  add_height(window, motion);
  has_given_ = true;
  motion.has_new_axes = std::exchange(has_new_axes_, false);

  const FrameState state = window.state_at(now_ns, now_ns);
  const Quaterniond R_body_window =
      (window.window().rig.T_body_cam.rotation * T_cam_body.rotation).conjugate();
  motion.T_before_after = before->T_world_body.inverse() * last_.value().T_world_body;
  motion.velocity_body = R_body_window * state.T_world_body.rotation.conjugate() * state.v_world;
  // The window has just revised the stretch of its silence, which the fusion has covered by itself.
  if (resumes) motion.T_before_after.translation = *motion.velocity_body * dt;
  motion.has_loose_speed = window.scale_walk() > 0;
  // A phone may be held any way up, which its IMU will tell once it is aligned.
  if (!window.awaits_imu()) motion.up_body = R_body_window * window.up_body();
  motion.up_sigma = window.has_imu() ? model.gravity_sigma_rad : model.upright_sigma_rad;
  if (window.has_imu())
    motion.imu_bias = {{R_body_window * state.bias.gyro, R_body_window * state.bias.accel},
                       errors_.turn_factor * window.sigmas().gyro_bias_rad_s,
                       errors_.speed_factor * window.sigmas().accel_bias_m_s2};
  return motion;
}

}  // namespace wayfix
