#include <utility>

#include "core/odometry/camera_odometry.hpp"
#include "core/odometry/motion_noise.hpp"

// What CameraOdometry tells the fusion of each interval.

namespace wayfix {
namespace {

struct CameraMotionParameters {
  /// The road is mostly measured within this time, and until then no motion is better than a wrong one.
  double awaits_road_s = 1;
  /// With a speed as unsure as this, the fusion does better by itself.
  double useless_sigma_m_s = 4;
  /// What a second of a window with an IMU says of the scale, once the rig has been learnt.
  double imu_scale_sigma = 0.08;
  /// Of the vertical, by gravity.
  double gravity_sigma_rad = 0.1;
  /// And by the guess that the picture is upright.
  double upright_sigma_rad = 0.5;
};
constexpr CameraMotionParameters kCameraMotion;

}  // namespace

std::optional<Motion> CameraOdometry::describe(Pose T_before_after, std::int64_t from_ns,
                                               std::int64_t to_ns) {
  const CameraMotionParameters& limits = kCameraMotion;
  const double dt = to_seconds(to_ns - from_ns);
  const bool has_scale = !is_alone() || pace_.filter().has_started();
  const std::optional<Vector3d> paced = is_alone() ? pace_.velocity_m_s() : std::nullopt;
  if ((!has_scale && !gave_motion_ && to_seconds(to_ns - began_ns_) < limits.awaits_road_s) ||
      (!has_scale && regime_.is_fast()) || (paced && pace_.filter().sigma_m_s() > limits.useless_sigma_m_s))
    return std::nullopt;
  gave_motion_ = true;

  const Rig& rig = run_->window().rig;
  const Quaterniond R_body_cam = calibration_.T_cam0_imu.value_or(Pose()).rotation.conjugate();
  const Quaterniond R_body_window = R_body_cam * rig.T_body_cam.rotation.conjugate();
  const Vector3d up = R_body_window * run_->up_body();
  if (const std::optional<Vector3d> turn_rad_s = pace_.turn_rad_s(); paced && turn_rad_s)
    T_before_after.rotation = exp_rotation(R_body_cam * *turn_rad_s * dt);
  const double seen_rad = up.dot(log_rotation(T_before_after.rotation));
  const std::optional<double> yaw_rad =
      loose_gyro_ ? loose_gyro_->yaw(imu_.integrate(from_ns, to_ns, to_ns), seen_rad) : std::nullopt;
  if (yaw_rad) T_before_after.rotation = exp_rotation((*yaw_rad - seen_rad) * up) * T_before_after.rotation;
  if (paced)
    T_before_after.translation =
        Quaterniond::Identity().slerp(0.5, T_before_after.rotation) * R_body_cam * *paced * dt;

  const bool has_imu = run_->latest().imu.measured;
  const bool awaits_imu = has_imu_ && !run_->has_imu() && !loose_gyro_;
  const double focal = rig.values[RigSlot::kFocal];
  Motion motion =
      with_noise(T_before_after, dt,
                 {.is_stereo = calibration_.cameras.size() > 1,
                  .has_stated_height = calibration_.camera_height_m.has_value(),
                  .lens_is_guess = calibration_.lens_is_guess,
                  .has_scale = has_scale,
                  .has_new_scale = std::exchange(gave_guess_, !has_scale) && has_scale,
                  .has_imu = has_imu,
                  .awaits_imu = awaits_imu,
                  .has_loose_gyro = yaw_rad.has_value(),
                  .sees_road = run_->road().is_in_view(),
                  .is_standing = run_->latest().standing,
                  .is_blind = run_->is_blind(),
                  .was_lost = std::exchange(was_lost_, false),
                  .speed_m_s = paced.value_or(run_->latest().state.v_world).norm(),
                  .unit_change = given_unit_ > 0 ? std::log(unit() / given_unit_) : 0,
                  .focal_change = focal - std::exchange(given_focal_, focal),
                  .paced_sigma_m_s = paced ? std::optional(pace_.filter().sigma_m_s()) : std::nullopt});
  given_unit_ = unit();
  motion.has_new_axes = std::exchange(has_new_axes_, false);
  // A phone may be held any way up, which its IMU will tell once it is aligned.
  if (!awaits_imu) motion.up_body = up;
  motion.up_sigma = run_->has_imu() ? limits.gravity_sigma_rad : limits.upright_sigma_rad;
  const FrameState state = run_->state_at(to_ns, to_ns);
  motion.velocity_body =
      paced ? R_body_cam * *paced : R_body_window * state.T_world_body.rotation.conjugate() * state.v_world;
  if (has_imu && settled_keyframes_ > kLearntKeyframes && !run_->is_blind())
    motion.metric_information = dt / square(limits.imu_scale_sigma);
  if (std::exchange(owes_lane_height_, false))
    add_lane_height(motion, lane_height_.height_m().value() / unit(), calibration_.lens_is_guess);
  return motion;
}

}  // namespace wayfix
