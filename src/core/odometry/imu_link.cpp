#include "core/odometry/imu_link.hpp"

#include "core/geometry/earth.hpp"
#include "core/odometry/rig_knowledge.hpp"

namespace wayfix {
namespace {

struct ImuLinkParameters {
  /// The vertical is the mean force over this time, which averages out the shaking.
  std::int64_t gravity_ns = 500'000'000;
  /// The first one is that over this time, which is all that a drive's start may offer.
  std::int64_t first_gravity_ns = 200'000'000;
  /// An IMU is live if it spoke within this time.
  std::int64_t live_ns = 50'000'000;
  /// The tracks' turn is used if it is known to about the size of the shaking.
  double usable_rad_s = 0.02;
  /// A link that has held for some ten seconds of shaking is not checked again.
  int enough_verdicts = 100;
  /// Axes that have held for a second are right. A bend, with its one axis, can later seem to say otherwise.
  int confirming_verdicts = 10;
  /// The window refines a clock offset by itself up to this; beyond it, it starts again.
  double windows_reach_s = 0.05;
  /// The same of the camera's rotation.
  double miscalibrated_rad = 12 * kDegree;
  /// A picture that is rolled by more than 37 degrees had the road on another side than was assumed.
  double upright_cosine = 0.8;
};
constexpr ImuLinkParameters kLink;

// A picture is upright until the IMU says otherwise.
WindowStart upright_start(const Calibration& calibration) {
  WindowStart start{rig_from(calibration)};
  start.up_body = start.rig.T_body_cam.rotation * -Vector3d::UnitY();
  return start;
}

}  // namespace

ImuLink::ImuLink(const Calibration& calibration, const ImuBuffer& imu)
    : calibration_(calibration), imu_(imu), is_stabilised_(calibration.is_stabilised) {
  if (is_stabilised_) return;
  aligner_.emplace();
  rigidity_.emplace();
}

WindowStart ImuLink::first_start(const ReadyFrame& frame) const {
  WindowStart start = upright_start(calibration_);
  const Vector3d force =
      imu_.integrate(frame.time_ns - kLink.first_gravity_ns, frame.time_ns, frame.now_ns).delta.velocity;
  const bool knows_up = calibration_.T_cam0_imu && force.norm() > 0;
  if (knows_up) start.up_body = force.normalized();
  start.with_imu = knows_up && !is_stabilised_;
  start.awaits_imu = has_imu_ && !knows_up && !is_stabilised_;
  return start;
}

void ImuLink::doubt() {
  if (!aligner_ && !is_stabilised_) aligner_.emplace();
}

std::optional<WindowStart> ImuLink::review(const WindowOdometry& window, const ReadyFrame& frame,
                                           const FrameOutcome& outcome, const FrameTurn& turn,
                                           double interval_s, bool is_settled) {
  if (!has_imu_ || is_stabilised_) return std::nullopt;
  const std::optional<WindowStart> start = check_rigidity(window, frame, turn, interval_s);
  return start ? start : align(window, frame, outcome, is_settled);
}

std::optional<WindowStart> ImuLink::check_rigidity(const WindowOdometry& window, const ReadyFrame& frame,
                                                   const FrameTurn& turn, double interval_s) {
  using Verdict = ImuRigidityCheck::Verdict;
  if (!rigidity_ || !frame.cam0) return std::nullopt;
  rigidity_->add(
      frame.stamp_ns - to_nanoseconds(interval_s), frame.stamp_ns,
      turn.variance < square(kLink.usable_rad_s * interval_s) ? std::optional(turn.turn) : std::nullopt);
  const Quaterniond& R_imu_cam = window.window().rig.T_body_cam.rotation;
  const Verdict verdict =
      rigidity_->judge(imu_, frame.now_ns, window.has_imu() ? std::optional(R_imu_cam) : std::nullopt);
  if (verdict == Verdict::kRigid && ++rigid_verdicts_ > kLink.enough_verdicts) rigidity_.reset();
  if (verdict != Verdict::kStabilised &&
      (verdict != Verdict::kTurned || rigid_verdicts_ > kLink.confirming_verdicts))
    return std::nullopt;
  WindowStart start = upright_start(calibration_);
  if (verdict == Verdict::kStabilised) {
    const Quaterniond turn_of_axes = start.rig.T_body_cam.rotation * R_imu_cam.conjugate();
    const WindowStart carried = window.carried_over();
    start.up_body = turn_of_axes * carried.up_body;
    start.velocity_body = turn_of_axes * carried.velocity_body.value();
    start.speed_is_known = carried.speed_is_known;
    start.has_scale = carried.has_scale;
    is_stabilised_ = true;
    rigidity_.reset();
  } else {
    mounting_was_wrong_ = calibration_.T_cam0_imu.has_value();
    start.forgets_road = true;
    aligner_.emplace();
  }
  return start;
}

WindowStart ImuLink::with_imu(const WindowOdometry& window, const Quaterniond& R_imu_cam,
                              std::int64_t now_ns) const {
  WindowStart start = window.carried_over();
  const Quaterniond turn = R_imu_cam * start.rig.T_body_cam.rotation.conjugate();
  const Vector3d assumed_up = turn * start.up_body;
  start.velocity_body = turn * start.velocity_body.value();
  start.rig.T_body_cam.rotation = R_imu_cam;
  start.up_body = imu_.integrate(now_ns - kLink.gravity_ns, now_ns, now_ns).delta.velocity.normalized();
  start.with_imu = true;
  start.awaits_imu = false;
  start.forgets_road = assumed_up.dot(start.up_body) < kLink.upright_cosine;
  start.speed_is_known = start.speed_is_known && !start.forgets_road;
  return start;
}

std::optional<WindowStart> ImuLink::align(const WindowOdometry& window, const ReadyFrame& frame,
                                          const FrameOutcome& outcome, bool is_settled) {
  if (window.latest().time_ns != frame.time_ns) return std::nullopt;
  const Rig& rig = window.window().rig;
  const Quaterniond& R_imu_cam = rig.T_body_cam.rotation;
  const bool is_live = imu_.integrate(frame.now_ns - kLink.live_ns, frame.now_ns, frame.now_ns).measured;
  if (!window.has_imu() && calibration_.T_cam0_imu && is_live && !mounting_was_wrong_)
    return with_imu(window, R_imu_cam, frame.now_ns);
  if (!aligner_ || !outcome.camera_turn) return std::nullopt;
  aligner_->add(outcome.turn_from_ns, frame.stamp_ns, *outcome.camera_turn);
  const std::optional<ImuAlignment> alignment = aligner_->align(imu_, frame.now_ns);
  if (!alignment || !is_live) return std::nullopt;
  const bool is_turned = alignment->R_imu_cam && (!window.has_imu() || alignment->least_angle_to(R_imu_cam) >
                                                                           kLink.miscalibrated_rad);
  const bool is_late = window.has_imu() && std::abs(alignment->time_offset_s -
                                                    rig.values[RigSlot::kTimeOffset]) > kLink.windows_reach_s;
  // A rotation that it found itself, or that leaves doubt, stays under watch for a while.
  if (alignment->R_imu_cam &&
      (is_settled || (calibration_.T_cam0_imu && !is_turned &&
                      alignment->R_imu_cam->angularDistance(R_imu_cam) < kLink.miscalibrated_rad)))
    aligner_.reset();
  if (!is_turned && !is_late) return std::nullopt;

  // What the window learnt against a misaligned IMU is worth nothing.
  mounting_was_wrong_ = mounting_was_wrong_ || (is_turned && calibration_.T_cam0_imu);
  const Rig stated = rig_from(calibration_);
  const bool keeps_stated = calibration_.T_cam0_imu && !mounting_was_wrong_;
  WindowStart start = with_imu(window,
                               is_turned      ? *alignment->R_imu_cam
                               : keeps_stated ? stated.T_body_cam.rotation
                                              : R_imu_cam,
                               frame.now_ns);
  if (window.has_imu() || start.forgets_road) start.rig.values = stated.values;
  start.rig.values[RigSlot::kTimeOffset] = alignment->time_offset_s;
  start.bias = {alignment->R_imu_cam ? alignment->gyro_bias : Vector3d::Zero().eval(), Vector3d::Zero()};
  return start;
}

}  // namespace wayfix
