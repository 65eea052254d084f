#include "core/odometry/camera_odometry.hpp"
#include "core/odometry/rig_knowledge.hpp"

// How CameraOdometry ties an IMU to its window, and lets go of one that does not move with the picture.

namespace wayfix {
namespace {

struct ImuLinkingParameters {
  /// The vertical is the mean force over this time, which averages out the shaking.
  std::int64_t gravity_ns = 500'000'000;
  /// An IMU is live if it spoke within this time.
  std::int64_t live_ns = 50'000'000;
  /// The tracks' turn is used if it is known to about the size of the shaking.
  double usable_rad_s = 0.02;
  /// A link that has held for some ten seconds of shaking is not checked again.
  int enough_verdicts = 100;
  /// A drive that is at speed this soon after its start has given the fusion nothing but nonsense.
  double start_s = 4;
  /// The window refines a clock offset by itself up to this; beyond it, it starts again.
  double windows_reach_s = 0.05;
  /// The same of the camera's rotation.
  double miscalibrated_rad = 12 * kDegree;
  /// A picture that is rolled by more than 37 degrees had the road on another side than was assumed.
  double upright_cosine = 0.8;
};
constexpr ImuLinkingParameters kLinking;

}  // namespace

bool CameraOdometry::check_link(const ReadyFrame& frame, double interval_s) {
  if (!link_ || !has_imu_ || !frame.cam0) return false;
  const FrameTurn turn = calibration_.cameras.size() == 1 && aids_.road_plane
                             ? road_view_.turn()
                             : measure_turn(tracker_.flows(), Vector2d::Zero(), Vector3d::Zero(), interval_s,
                                            tracker_.camera().fx);
  link_->add(
      frame.stamp_ns - to_nanoseconds(interval_s), frame.stamp_ns,
      turn.variance < square(kLinking.usable_rad_s * interval_s) ? std::optional(turn.turn) : std::nullopt);
  const Quaterniond R_imu_cam = run_->window().rig.T_body_cam.rotation;
  const ImuRigidityCheck::Verdict verdict =
      link_->judge(imu_, frame.now_ns, run_->has_imu() ? std::optional(R_imu_cam) : std::nullopt);
  if (verdict == ImuRigidityCheck::Verdict::kRigid && ++rigid_verdicts_ > kLinking.enough_verdicts)
    link_.reset();
  if (verdict != ImuRigidityCheck::Verdict::kStabilised && verdict != ImuRigidityCheck::Verdict::kTurned)
    return false;

  WindowStart start{rig_from(calibration_)};
  start.up_body = start.rig.T_body_cam.rotation * R_imu_cam.conjugate() * run_->up_body();
  if (verdict == ImuRigidityCheck::Verdict::kStabilised) {
    counts_.was_stabilised = true;
    link_.reset();
    aligner_.reset();
  } else {
    counts_.mounting_was_wrong = calibration_.T_cam0_imu.has_value();
    start.up_body = start.rig.T_body_cam.rotation * -Vector3d::UnitY();
    aligner_.emplace();
    forget_road();
  }
  was_lost_ = run_->has_imu();
  loose_gyro_.emplace();
  regime_ = {};
  restart(start, frame);
  return true;
}

bool CameraOdometry::follow_regime(const ReadyFrame& frame, double interval_s) {
  if (!knows_imu() || has_speed_ || !frame.cam0 || !regime_.follow(road_view_, *run_, interval_s))
    return false;
  if (!regime_.is_fast()) {
    loose_gyro_.reset();
    restart(with_imu(run_->window().rig.T_body_cam.rotation, frame.now_ns), frame);
    return true;
  }
  has_new_axes_ = has_new_axes_ || to_seconds(frame.time_ns - began_ns_) < kLinking.start_s;
  loose_gyro_.emplace();
  aligner_.reset();
  WindowStart start = carried_over();
  start.with_imu = false;
  // The road's speed tells what of the force is the bend's. A window without it has tipped by as much.
  const Preintegration imu = imu_.integrate(frame.now_ns - kLinking.gravity_ns, frame.now_ns, frame.now_ns);
  const Vector3d velocity = start.rig.T_body_cam.rotation * road_view_.ahead().value() *
                            road_view_.speed().value().heights_per_s * height_m();
  if (imu.measured)
    start.up_body = (imu.delta.velocity - log_rotation(imu.delta.rotation).cross(velocity)).normalized();
  restart(start, frame);
  return true;
}

WindowStart CameraOdometry::with_imu(const Quaterniond& R_imu_cam, std::int64_t now_ns) const {
  WindowStart start = carried_over();
  if (start.velocity_body)
    start.velocity_body = R_imu_cam * start.rig.T_body_cam.rotation.conjugate() * *start.velocity_body;
  start.rig.T_body_cam.rotation = R_imu_cam;
  start.up_body = imu_.integrate(now_ns - kLinking.gravity_ns, now_ns, now_ns).delta.velocity.normalized();
  start.with_imu = true;
  start.awaits_imu = false;
  return start;
}

void CameraOdometry::forget_road() {
  // The fusion has then been given a false vertical or a false scale, and starts afresh.
  has_new_axes_ = calibration_.T_cam0_imu || pace_.filter().has_started();
  road_view_ = RoadView(road_view_.jobs());
  pace_ = RoadVelocity(keep_history_);
  lane_height_ = {};
}

void CameraOdometry::align_imu(const FrameOutcome& outcome, const ReadyFrame& frame) {
  if (!has_imu_ || run_->latest().time_ns != frame.time_ns) return;
  const Rig& rig = run_->window().rig;
  const bool imu_is_live =
      imu_.integrate(frame.now_ns - kLinking.live_ns, frame.now_ns, frame.now_ns).measured;
  if (!run_->has_imu() && calibration_.T_cam0_imu && imu_is_live && !loose_gyro_)
    return restart(with_imu(rig.T_body_cam.rotation, frame.now_ns), frame);
  if (!aligner_ || !outcome.camera_turn) return;
  aligner_->add(outcome.turn_from_ns, frame.stamp_ns, *outcome.camera_turn);
  const std::optional<ImuAlignment> alignment = aligner_->align(imu_, frame.now_ns);
  if (!alignment || !imu_is_live) return;
  const bool is_turned =
      alignment->R_imu_cam &&
      (!run_->has_imu() || alignment->least_angle_to(rig.T_body_cam.rotation) > kLinking.miscalibrated_rad);
  const bool is_late =
      run_->has_imu() &&
      std::abs(alignment->time_offset_s - rig.values[RigSlot::kTimeOffset]) > kLinking.windows_reach_s;
  // A rotation that it found itself, or that leaves doubt, stays under watch for a while.
  if (alignment->R_imu_cam &&
      ((calibration_.T_cam0_imu && !is_turned &&
        alignment->R_imu_cam->angularDistance(rig.T_body_cam.rotation) < kLinking.miscalibrated_rad) ||
       settled_keyframes_ > kLearntKeyframes))
    aligner_.reset();
  if (!is_turned && !is_late) return;

  // What the window learnt against a misaligned IMU is worth nothing.
  if (is_turned && calibration_.T_cam0_imu) imu_was_turned_ = counts_.mounting_was_wrong = true;
  loose_gyro_.reset();
  WindowStart start = with_imu(is_turned                 ? *alignment->R_imu_cam
                               : calibration_.T_cam0_imu ? rig_from(calibration_).T_body_cam.rotation
                                                         : rig.T_body_cam.rotation,
                               frame.now_ns);
  // Its scale too, if the road was looked for on the wrong side of a picture that is not upright.
  const Vector3d assumed_up =
      start.rig.T_body_cam.rotation * rig.T_body_cam.rotation.conjugate() * run_->up_body();
  if (assumed_up.dot(start.up_body) < kLinking.upright_cosine) {
    start.speed_is_known = false;
    forget_road();
    was_lost_ = true;
  }
  if (run_->has_imu()) {
    was_lost_ = was_lost_ || is_turned;
    start.rig.values = rig_from(calibration_).values;
  }
  start.rig.values[RigSlot::kTimeOffset] = alignment->time_offset_s;
  start.bias = {alignment->R_imu_cam ? alignment->gyro_bias : Vector3d::Zero().eval(), Vector3d::Zero()};
  ReadyFrame retimed = frame;
  retimed.time_ns = frame.stamp_ns + to_nanoseconds(alignment->time_offset_s);
  restart(start, retimed);
}

}  // namespace wayfix
