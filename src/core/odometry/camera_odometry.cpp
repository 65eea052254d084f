#include "core/odometry/camera_odometry.hpp"

#include <algorithm>
#include <utility>

#include "core/odometry/rig_knowledge.hpp"

namespace wayfix {
namespace {

struct CameraOdometryParameters {
  /// A frame this little ahead of the IMU is not held back for it.
  std::int64_t early_ns = 1'000'000;
  /// After this long without a frame, a blank one keeps the window going.
  std::int64_t frame_gap_ns = 1'000'000'000;
  /// A wheel speed holds for this long, in which braking changes it by its own sigma several times.
  double fresh_speed_s = 0.25;
  /// Above a walking pace, the same picture again is a repeat.
  double repeats_above_m_s = 1;
  /// After so many, the camera has frozen.
  int longest_repeat = 5;
  /// A turn counts as a bend above this rate.
  double bend_rad_s = 0.1;
  /// Above this a window's speed has a scale to pass on.
  double moving_m_s = 0.05;
  /// The share of its first doubt that a learnt rig keeps when a window fails.
  double learnt_rig_doubt = 0.2;
  /// The first vertical is the mean force over this time, which is all that a drive's start may offer.
  std::int64_t first_gravity_ns = 200'000'000;
};
constexpr CameraOdometryParameters kCameras;

}  // namespace

CameraOdometry::CameraOdometry(Calibration calibration, const OdometryAids& aids, bool keep_history,
                               bool has_worker)
    : calibration_(std::move(calibration)),
      aids_(aids),
      keep_history_(keep_history),
      imu_(calibration_.imu_noise),
      tracker_(working_camera(calibration_.cameras[0]), has_worker),
      road_view_({aids.road_plane && calibration_.cameras.size() == 1, aids.lanes}),
      pace_(keep_history),
      lanes_(keep_history) {}

void CameraOdometry::add(const ImuSample& sample) {
  imu_.add(sample);
  has_imu_ = true;
}

void CameraOdometry::add(std::int64_t timestamp_ns, const SpeedReading& speed) {
  speed_ = {timestamp_ns, speed};
  has_speed_ = true;
}

void CameraOdometry::add(const FrameSample& frame) {
  waiting_.push_back(intake_.take(frame));
  ++counts_.frames;
  counts_.blind_frames += run_ && run_->is_blind() ? 1 : 0;
}

std::optional<Motion> CameraOdometry::advance(std::int64_t now_ns, bool record) {
  for (; !waiting_.empty(); waiting_.pop_front()) {
    ReadyFrame& frame = waiting_.front();
    const std::int64_t time_ns =
        frame.stamp_ns + to_nanoseconds(run_ ? run_->window().rig.values[RigSlot::kTimeOffset] : 0);
    if (time_ns > now_ns + kCameras.early_ns) break;
    frame.time_ns = std::min(time_ns, now_ns);
    frame.now_ns = now_ns;
    process(frame);
  }
  if (!run_) return std::nullopt;
  if (waiting_.empty() && now_ns - run_->latest().time_ns > kCameras.frame_gap_ns)
    process({now_ns, now_ns, now_ns});

  const Pose T_window_now = camera_in_window(run_->state_at(now_ns, now_ns));
  const WindowState& window = run_->window();
  if (record && keep_history_) {
    path_.add(now_ns, path_.settled() + window.frames.size() - 2,
              camera_in_window(window.frames.back().state).inverse() * T_window_now, unit());
  }
  const Pose T_out_body = T_out_oldest_ * T_window_now * calibration_.T_cam0_imu.value_or(Pose());
  const std::optional<PoseSample> before = std::exchange(given_, PoseSample{now_ns, T_out_body});
  if (!before) return std::nullopt;
  return describe(before->T_world_body.inverse() * T_out_body, before->timestamp_ns, now_ns);
}

Pose CameraOdometry::camera_in_window(const FrameState& state) const {
  const WindowState& window = run_->window();
  return (window.frames.front().state.T_world_body * window.rig.T_body_cam).inverse() * state.T_world_body *
         window.rig.T_body_cam;
}

void CameraOdometry::process(ReadyFrame frame) {
  if (speed_ && to_seconds(frame.now_ns - speed_->first) < kCameras.fresh_speed_s)
    frame.speed = speed_->second;
  if (!run_) return begin(frame);
  if (frame.time_ns <= run_->latest().time_ns) return;
  if (!frame.cam0 && frame.stamp_ns - tracked_stamp_ns_ < kNeedlessFrameNs) return;
  // A picture given twice would look like a sudden stop.
  const bool repeated = frame.cam0 && run_->latest().state.v_world.norm() > kCameras.repeats_above_m_s &&
                        frame.cam0->repeats(*tracker_.image());
  repeats_ = repeated ? repeats_ + 1 : 0;
  if (repeats_ > kCameras.longest_repeat) frame.cam0 = frame.cam1 = nullptr;
  if (repeated && frame.cam0) return;

  const double interval_s = to_seconds(frame.stamp_ns - tracked_stamp_ns_);
  if (frame.cam0) tracked_stamp_ns_ = frame.stamp_ns;
  const FrameOutcome outcome = run_->process(frame);
  if (run_->latest().time_ns == frame.time_ns) speed_.reset();
  follow_road(outcome, frame, std::min(interval_s, to_seconds(kCameras.frame_gap_ns)));
  if (outcome.failed) {
    WindowStart start = sane_;
    if (outcome.true_speed_m_s) {
      start = carried_over();
      if (start.velocity_body)
        start.velocity_body = start.velocity_body->normalized() * *outcome.true_speed_m_s;
    }
    start.speed_is_known = start.speed_is_known || outcome.true_speed_m_s;
    start.rig_doubt = settled_keyframes_ > kLearntKeyframes ? kCameras.learnt_rig_doubt : 1;
    ++counts_.restarts;
    was_lost_ = true;
    if (!aligner_ && !loose_gyro_) aligner_.emplace();
    return restart(start, frame);
  }
  if (outcome.T_left_oldest) settle_oldest(*outcome.T_left_oldest);
  if (!check_link(frame, interval_s) && !follow_regime(frame, interval_s)) align_imu(outcome, frame);
}

bool CameraOdometry::is_alone() const {
  return calibration_.cameras.size() == 1 && aids_.road_plane && !has_speed_ && !run_->has_imu();
}

void CameraOdometry::follow_road(const FrameOutcome& outcome, const ReadyFrame& frame, double interval_s) {
  if (outcome.growth !=
      1) {  // The window grew about its oldest frame, but the output goes on from its newest.
    const Vector3d newest = camera_in_window(run_->latest().state).translation;
    T_out_oldest_.translation -= T_out_oldest_.rotation * newest * (1 - 1 / outcome.growth);
  }
  if (is_alone()) pace_.follow(*run_, road_view_, outcome, frame.time_ns, unit());
  const Vector3d up_cam = run_->window().rig.T_body_cam.rotation.conjugate() * run_->up_body();
  const double turn_rad = std::min(std::abs(run_->latest().turn_rate_body.dot(run_->up_body())) * interval_s,
                                   std::abs(road_view_.turn().turn.dot(up_cam)));
  if (turn_rad > kCameras.bend_rad_s * interval_s) turned_rad_ += turn_rad;
  if (frame.cam0 && lane_height_.follow(road_view_, interval_s) && !calibration_.camera_height_m)
    owes_lane_height_ = !run_->weigh_height(lane_height_.height_m().value(), kLaneHeightSigma);
  if (frame.cam0) follow_lanes();
}

void CameraOdometry::follow_lanes() {
  if (aids_.lanes)
    lanes_.follow(road_view_, tracked_stamp_ns_, height_m(),
                  calibration_.T_cam0_imu.value_or(Pose()).translation);
}

void CameraOdometry::begin(const ReadyFrame& frame) {
  began_ns_ = frame.time_ns;
  WindowStart start{rig_from(calibration_)};
  // An image is upright until the IMU says otherwise.
  start.up_body = start.rig.T_body_cam.rotation * -Vector3d::UnitY();
  const Preintegration force =
      imu_.integrate(frame.time_ns - kCameras.first_gravity_ns, frame.time_ns, frame.now_ns);
  start.with_imu = calibration_.T_cam0_imu && force.delta.velocity.norm() > 0;
  if (start.with_imu) start.up_body = force.delta.velocity.normalized();
  start.awaits_imu = has_imu_ && !start.with_imu;
  if (calibration_.is_stabilised) {
    start.with_imu = start.awaits_imu = false;
    loose_gyro_.emplace();
    link_.reset();
    aligner_.reset();
  }
  tracked_stamp_ns_ = frame.stamp_ns;
  sane_ = start;
  tracker_.follow(frame.cam0, Pose(), std::nullopt);
  run_ = std::make_unique<WindowOdometry>(calibration_, aids_, imu_, tracker_, road_view_, counts_, start,
                                          frame);
  path_.settle(Pose(), unit());
  if (frame.cam0) follow_lanes();
}

WindowStart CameraOdometry::carried_over() const {
  const FrameState& state = run_->latest().state;
  return {run_->window().rig,
          state.bias,
          run_->up_body(),
          state.T_world_body.rotation.conjugate() * state.v_world,
          run_->window().frames.size() > 2,
          run_->has_imu(),
          has_imu_ && !run_->has_imu() && !loose_gyro_};
}

void CameraOdometry::settle_oldest(const Pose& T_left_oldest) {
  T_out_oldest_ = T_out_oldest_ * T_left_oldest;
  if (keep_history_) path_.settle(T_left_oldest, unit());
  ++settled_keyframes_;
  if (!run_->is_blind()) sane_ = carried_over();
  // The speed did not jump between two windows, so this one's scale is the guessed one's too.
  if (const auto guessed = std::exchange(guessed_run_, std::nullopt); guessed && run_->road().was_seen()) {
    path_.stretch(guessed->first, run_keyframe_,
                  run_->window().frames.front().state.v_world.norm() / guessed->second);
  }
}

void CameraOdometry::settle_window() {
  const WindowState& window = run_->window();
  for (std::size_t i = 1; keep_history_ && i < window.frames.size(); ++i) {
    path_.settle(
        camera_in_window(window.frames[i - 1].state).inverse() * camera_in_window(window.frames[i].state),
        unit());
  }
}

// The new window goes on from the last pose given out, so the position carries on.
void CameraOdometry::restart(const WindowStart& start, const ReadyFrame& frame) {
  const double speed = run_->latest().state.v_world.norm();
  if (calibration_.cameras.size() == 1 && !run_->has_imu() && (has_imu_ || !run_->road().was_seen()) &&
      speed > kCameras.moving_m_s) {
    guessed_run_ = {run_keyframe_, speed};
  }
  settle_window();
  const Pose T_out_newest = T_out_oldest_ * camera_in_window(run_->window().frames.back().state);
  if (given_) {
    const Vector3d velocity =
        start.rig.T_body_cam.rotation.conjugate() * start.velocity_body.value_or(Vector3d::Zero());
    const double dt = to_seconds(frame.time_ns - given_->timestamp_ns);
    const Vector3d turn_rate =
        run_->window().rig.T_body_cam.rotation.conjugate() * run_->latest().turn_rate_body;
    T_out_oldest_ = given_->T_world_body * calibration_.T_cam0_imu.value_or(Pose()).inverse() *
                    Pose{exp_rotation(turn_rate * dt), velocity * dt};
  }
  run_ = std::make_unique<WindowOdometry>(calibration_, aids_, imu_, tracker_, road_view_, counts_, start,
                                          frame);
  sane_ = start;
  if (keep_history_) path_.settle(T_out_newest.inverse() * T_out_oldest_, unit());
  run_keyframe_ = path_.settled() - 1;
}

double CameraOdometry::unit() const {
  return std::exp(run_->window().rig.values[RigSlot::kHeight]);
}

bool CameraOdometry::is_blind() const {
  if (!run_ || (road_view_.speed() && !tracker_.tracks().empty())) return false;
  return run_->is_blind() || (is_alone() && !run_->latest().standing && !run_->road().is_in_view());
}

bool CameraOdometry::is_metric() const {
  return calibration_.cameras.size() > 1 || (calibration_.camera_height_m && !calibration_.lens_is_guess) ||
         has_speed_ || (run_ && run_->has_imu());
}

OdometryCounts CameraOdometry::counts() const {
  OdometryCounts counts = counts_;
  counts.imu_used = knows_imu();
  counts.was_stabilised = counts.was_stabilised || (calibration_.is_stabilised && has_imu_);
  return counts;
}

TrackedFrame CameraOdometry::tracked() const {
  const double scale = 1.0 * calibration_.cameras[0].width / tracker_.camera().width;
  return {tracked_stamp_ns_, tracker_.features(scale), traced_lines(road_view_, tracker_.camera(), scale),
          lanes_.latest()};
}

std::vector<PoseSample> CameraOdometry::finish() {
  if (!run_) return {};
  settle_window();
  std::vector<PoseSample> poses = path_.poses(unit());
  pace_.retrace(poses);
  const Pose T_cam_body =
      calibration_.T_cam0_imu.value_or(Pose()) * Pose{learnt_imu_rotation(), Vector3d::Zero()};
  for (PoseSample& pose : poses) pose.T_world_body = T_cam_body.inverse() * pose.T_world_body * T_cam_body;
  return poses;
}

}  // namespace wayfix
