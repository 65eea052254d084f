#include "core/odometry/camera_odometry.hpp"

#include <algorithm>
#include <utility>

#include "core/odometry/motion_noise.hpp"
#include "core/odometry/rig_knowledge.hpp"

namespace wayfix {
namespace {

// A frame this little ahead of the IMU is not held back for it.
constexpr std::int64_t kEarlyNs = 1'000'000;
// After this many, the rig and the scale have been learnt.
constexpr int kLearntKeyframes = 150;
constexpr std::int64_t kFrameGapNs = 1'000'000'000;

}  // namespace

CameraOdometry::CameraOdometry(Calibration calibration, const OdometryAids& aids, bool keep_history,
                               bool has_helper)
    : calibration_(std::move(calibration)),
      aids_(aids),
      keep_history_(keep_history),
      imu_(calibration_.imu_noise),
      tracker_(working_camera(calibration_.cameras[0]), has_helper),
      pace_(keep_history) {}

void CameraOdometry::add(const ImuSample& sample) {
  imu_.add(sample);
  has_imu_ = true;
}

void CameraOdometry::add(std::int64_t timestamp_ns, const SpeedReading& speed) {
  if (!speed_ || speed.from_wheels || !speed_->second.from_wheels) speed_ = {timestamp_ns, speed};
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
    if (time_ns > now_ns + kEarlyNs) break;
    frame.time_ns = std::min(time_ns, now_ns);
    frame.now_ns = now_ns;
    process(frame);
  }
  if (!run_) return std::nullopt;
  if (waiting_.empty() && now_ns - run_->latest().time_ns > kFrameGapNs) process({now_ns, now_ns, now_ns});

  const Pose T_window_now = camera_in_window(run_->state_at(now_ns, now_ns));
  const WindowState& window = run_->window();
  if (record && keep_history_) {
    path_.add(now_ns, path_.settled() + window.frames.size() - 2,
              camera_in_window(window.frames.back().state).inverse() * T_window_now, unit());
  }
  const Pose T_out_body = T_out_oldest_ * T_window_now * calibration_.T_cam0_imu.value_or(Pose());
  const std::optional<PoseSample> before = std::exchange(given_, PoseSample{now_ns, T_out_body});
  if (!before) return std::nullopt;
  return describe(before->T_world_body.inverse() * T_out_body, to_seconds(now_ns - before->timestamp_ns));
}

Pose CameraOdometry::camera_in_window(const FrameState& state) const {
  const WindowState& window = run_->window();
  return (window.frames.front().state.T_world_body * window.rig.T_body_cam).inverse() * state.T_world_body *
         window.rig.T_body_cam;
}

void CameraOdometry::process(ReadyFrame frame) {
  constexpr double kFreshSpeedS = 0.25;
  constexpr int kLongestRepeat = 5;
  if (speed_ && to_seconds(frame.now_ns - speed_->first) < kFreshSpeedS) frame.speed = speed_->second;
  if (!run_) return begin(frame);
  if (frame.time_ns <= run_->latest().time_ns) return;
  // A picture given twice would look like a sudden stop.
  const bool repeated =
      frame.cam0 && run_->latest().state.v_world.norm() > 1 && frame.cam0->repeats(*tracker_.image());
  repeats_ = repeated ? repeats_ + 1 : 0;
  if (repeats_ > kLongestRepeat) frame.cam0 = frame.cam1 = nullptr;
  if (repeated && frame.cam0) return;

  const double interval_s = to_seconds(frame.stamp_ns - tracked_stamp_ns_);
  if (frame.cam0) tracked_stamp_ns_ = frame.stamp_ns;
  const FrameOutcome outcome = run_->process(frame);
  if (run_->latest().time_ns == frame.time_ns) speed_.reset();
  follow_road(outcome, frame, std::min(interval_s, to_seconds(kFrameGapNs)));
  if (outcome.failed) {
    WindowStart start = sane_;
    if (outcome.true_speed_m_s) {
      start = carried_over();
      if (start.velocity_body)
        start.velocity_body = start.velocity_body->normalized() * *outcome.true_speed_m_s;
    }
    start.speed_is_known = start.speed_is_known || outcome.true_speed_m_s;
    start.rig_doubt = settled_keyframes_ > kLearntKeyframes ? 0.2 : 1;
    ++counts_.restarts;
    was_lost_ = true;
    if (!aligner_) aligner_.emplace();
    return restart(start, frame);
  }
  if (outcome.T_left_oldest) settle_oldest(*outcome.T_left_oldest);
  align_imu(outcome, frame);
}

bool CameraOdometry::is_alone() const {
  return calibration_.cameras.size() == 1 && aids_.road_plane && !has_speed_ && run_->sees_road_alone();
}

void CameraOdometry::follow_road(const FrameOutcome& outcome, const ReadyFrame& frame, double interval_s) {
  if (outcome.growth !=
      1) {  // The window grew about its oldest frame, but the output goes on from its newest.
    const Vector3d newest = camera_in_window(run_->latest().state).translation;
    T_out_oldest_.translation -= T_out_oldest_.rotation * newest * (1 - 1 / outcome.growth);
  }
  if (is_alone()) pace_.follow(*run_, road_view_, outcome, frame.time_ns, unit());
  if (calibration_.camera_height_m || !frame.cam0) return;
  const std::optional<double> height_m = lane_height_.follow(road_view_, interval_s);
  if (height_m && !run_->weigh_height(*height_m, kLaneHeightSigma)) untold_height_m_ = height_m;
}

void CameraOdometry::begin(const ReadyFrame& frame) {
  began_ns_ = frame.time_ns;
  WindowStart start{rig_from(calibration_)};
  // An image is upright until the IMU says otherwise.
  start.up_body = start.rig.T_body_cam.rotation * -Vector3d::UnitY();
  const Preintegration force = imu_.integrate(frame.time_ns - 200'000'000, frame.time_ns, frame.now_ns);
  start.with_imu = calibration_.T_cam0_imu && force.delta.velocity.norm() > 0;
  if (start.with_imu) start.up_body = force.delta.velocity.normalized();
  start.awaits_imu = has_imu_ && !start.with_imu;
  sane_ = start;
  tracker_.follow(frame.cam0, Pose(), std::nullopt);
  run_ = std::make_unique<WindowOdometry>(calibration_, aids_, imu_, tracker_, road_view_, counts_, start,
                                          frame);
  path_.settle(Pose(), unit());
}

void CameraOdometry::align_imu(const FrameOutcome& outcome, const ReadyFrame& frame) {
  constexpr double kWindowsReachS = 0.05;
  constexpr double kUprightCosine = 0.8;
  constexpr double kMiscalibratedRad = 12 * kDegree;
  if (!has_imu_ || run_->latest().time_ns != frame.time_ns) return;
  const Rig& rig = run_->window().rig;
  const auto attached = [&](const Quaterniond& R_imu_cam) {
    WindowStart start = carried_over();
    if (start.velocity_body)
      start.velocity_body = R_imu_cam * rig.T_body_cam.rotation.conjugate() * *start.velocity_body;
    start.rig.T_body_cam.rotation = R_imu_cam;
    start.up_body =
        imu_.integrate(frame.now_ns - 500'000'000, frame.now_ns, frame.now_ns).delta.velocity.normalized();
    start.with_imu = true;
    start.awaits_imu = false;
    return start;
  };
  const bool imu_is_live = imu_.integrate(frame.now_ns - 50'000'000, frame.now_ns, frame.now_ns).measured;
  if (!run_->has_imu() && calibration_.T_cam0_imu && imu_is_live)
    return restart(attached(rig.T_body_cam.rotation), frame);
  if (!aligner_ || !outcome.camera_turn) return;
  aligner_->add(outcome.turn_from_ns, frame.stamp_ns, *outcome.camera_turn);
  const std::optional<ImuAlignment> alignment = aligner_->align(imu_, frame.now_ns);
  if (!alignment || !imu_is_live) return;
  const bool is_turned = alignment->R_imu_cam &&
                         (!run_->has_imu() ||
                          alignment->R_imu_cam->angularDistance(rig.T_body_cam.rotation) > kMiscalibratedRad);
  const bool is_late = run_->has_imu() &&
                       std::abs(alignment->time_offset_s - rig.values[RigSlot::kTimeOffset]) > kWindowsReachS;
  // A rotation that it found itself stays under watch for a while.
  if (alignment->R_imu_cam &&
      ((calibration_.T_cam0_imu && !is_turned) || settled_keyframes_ > kLearntKeyframes))
    aligner_.reset();
  if (!is_turned && !is_late) return;

  // What the window learnt against a misaligned IMU is worth nothing.
  if (is_turned && calibration_.T_cam0_imu) imu_was_turned_ = true;
  WindowStart start = attached(is_turned                 ? *alignment->R_imu_cam
                               : calibration_.T_cam0_imu ? rig_from(calibration_).T_body_cam.rotation
                                                         : rig.T_body_cam.rotation);
  // Its scale too, if the road was looked for on the wrong side of a picture that is not upright.
  const Vector3d assumed_up =
      start.rig.T_body_cam.rotation * rig.T_body_cam.rotation.conjugate() * run_->up_body();
  if (assumed_up.dot(start.up_body) < kUprightCosine) {
    start.speed_is_known = false;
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

WindowStart CameraOdometry::carried_over() const {
  const FrameState& state = run_->latest().state;
  return {run_->window().rig,
          state.bias,
          run_->up_body(),
          state.T_world_body.rotation.conjugate() * state.v_world,
          run_->window().frames.size() > 2,
          run_->has_imu(),
          has_imu_ && !run_->has_imu()};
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
  constexpr double kMovingMs = 0.05;
  const double speed = run_->latest().state.v_world.norm();
  if (calibration_.cameras.size() == 1 && !run_->has_imu() && (has_imu_ || !run_->road().was_seen()) &&
      speed > kMovingMs) {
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

bool CameraOdometry::is_metric() const {
  return calibration_.cameras.size() > 1 || calibration_.camera_height_m || has_speed_ ||
         (run_ && run_->has_imu());
}

std::optional<Motion> CameraOdometry::describe(Pose T_before_after, double dt) {
  constexpr double kImuScaleSigma = 0.08;
  constexpr double kGravitySigmaRad = 0.1;
  constexpr double kUprightSigmaRad = 0.5;
  // The road is mostly measured within this time, and until then no motion is better than a wrong one.
  constexpr std::int64_t kAwaitsRoadNs = 1'000'000'000;
  // With a speed as unsure as this, the fusion does better by itself.
  constexpr double kUselessSigmaMps = 4;
  const bool has_scale = !is_alone() || pace_.filter().has_started();
  const std::optional<Vector3d> paced = is_alone() ? pace_.velocity_m_s() : std::nullopt;
  if ((!has_scale && given_.value().timestamp_ns - began_ns_ < kAwaitsRoadNs) ||
      (paced && pace_.filter().sigma_m_s() > kUselessSigmaMps))
    return std::nullopt;
  const Quaterniond R_body_cam = calibration_.T_cam0_imu.value_or(Pose()).rotation.conjugate();
  if (paced)
    T_before_after.translation =
        Quaterniond::Identity().slerp(0.5, T_before_after.rotation) * R_body_cam * *paced * dt;
  const bool has_imu = run_->latest().imu.measured;
  const double focal = run_->window().rig.values[RigSlot::kFocal];
  Motion motion =
      with_noise(T_before_after, dt,
                 {.is_stereo = calibration_.cameras.size() > 1,
                  .has_stated_height = calibration_.camera_height_m.has_value(),
                  .lens_is_guess = calibration_.lens_is_guess,
                  .has_scale = has_scale,
                  .has_new_scale = std::exchange(gave_guess_, !has_scale) && has_scale,
                  .has_imu = has_imu,
                  .awaits_imu = has_imu_ && !run_->has_imu(),
                  .sees_road = run_->road().is_in_view(),
                  .is_standing = run_->latest().standing,
                  .is_blind = run_->is_blind(),
                  .was_lost = std::exchange(was_lost_, false),
                  .speed_m_s = paced.value_or(run_->latest().state.v_world).norm(),
                  .unit_change = given_unit_ > 0 ? std::log(unit() / given_unit_) : 0,
                  .focal_change = focal - std::exchange(given_focal_, focal),
                  .paced_sigma_m_s = paced ? std::optional(pace_.filter().sigma_m_s()) : std::nullopt});
  if (const std::optional<double> height_m = std::exchange(untold_height_m_, std::nullopt))
    add_lane_height(motion, *height_m / unit(), calibration_.lens_is_guess);
  given_unit_ = unit();
  const Quaterniond R_cam_window_body = run_->window().rig.T_body_cam.rotation.conjugate();
  // A phone may be held any way up, which its IMU will tell once it is aligned.
  if (run_->has_imu() || !has_imu_)
    motion.up_body =
        calibration_.T_cam0_imu.value_or(Pose()).rotation.conjugate() * R_cam_window_body * run_->up_body();
  const std::int64_t given_ns = given_.value().timestamp_ns;
  const FrameState state = run_->state_at(given_ns, given_ns);
  motion.velocity_body = calibration_.T_cam0_imu.value_or(Pose()).rotation.conjugate() * R_cam_window_body *
                         state.T_world_body.rotation.conjugate() * state.v_world;
  if (paced) motion.velocity_body = R_body_cam * *paced;
  if (has_imu && settled_keyframes_ > kLearntKeyframes && !run_->is_blind())
    motion.metric_information = dt / square(kImuScaleSigma);
  motion.up_sigma = run_->has_imu() ? kGravitySigmaRad : kUprightSigmaRad;
  return motion;
}

Quaterniond CameraOdometry::learnt_imu_rotation() const {
  if (!run_ || !run_->has_imu() || (calibration_.T_cam0_imu && !imu_was_turned_))
    return Quaterniond::Identity();
  return (run_->window().rig.T_body_cam.rotation * calibration_.T_cam0_imu.value_or(Pose()).rotation)
      .conjugate();
}

Calibration CameraOdometry::learnt_calibration() const {
  Calibration learnt = calibration_;
  if (!run_) return learnt;
  const Rig& rig = run_->window().rig;
  if (learnt.lens_is_guess) learnt.cameras[0] = corrected_lens(learnt.cameras[0], rig);
  if (run_->has_imu()) {
    learnt.T_cam0_imu = rig.T_body_cam.inverse();
    learnt.time_shift_ns += to_nanoseconds(rig.values[RigSlot::kTimeOffset]);
    learnt.readout_s = rig.values[RigSlot::kReadout];
  }
  if (!learnt.camera_height_m && run_->road().was_seen()) learnt.camera_height_m = unit();
  return learnt;
}

OdometryCounts CameraOdometry::counts() const {
  OdometryCounts counts = counts_;
  counts.imu_used = run_ && run_->has_imu();
  return counts;
}

TrackedFrame CameraOdometry::tracked() const {
  return {tracked_stamp_ns_,
          tracker_.features(1.0 * calibration_.cameras[0].width / tracker_.camera().width)};
}

std::vector<PoseSample> CameraOdometry::finish() {
  if (!run_) return {};
  settle_window();
  std::vector<PoseSample> poses = path_.poses(unit());
  if (is_alone()) pace_.retrace(poses);
  const Pose T_cam_body =
      calibration_.T_cam0_imu.value_or(Pose()) * Pose{learnt_imu_rotation(), Vector3d::Zero()};
  for (PoseSample& pose : poses) pose.T_world_body = T_cam_body.inverse() * pose.T_world_body * T_cam_body;
  return poses;
}

}  // namespace wayfix
