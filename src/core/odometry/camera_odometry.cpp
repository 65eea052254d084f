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
  /// After this many keyframes, the rig has been learnt.
  std::int64_t settled_keyframes = 150;
  /// The share of its first doubt that a learnt rig keeps when a window fails.
  double learnt_rig_doubt = 0.2;
};
constexpr CameraOdometryParameters kCameras;

}  // namespace

CameraOdometry::CameraOdometry(Calibration calibration, const OdometryAids& aids, bool keep_history,
                               bool has_worker)
    : calibration_(std::move(calibration)),
      aids_(aids),
      imu_(calibration_.imu_noise),
      tracker_(working_camera(calibration_.cameras[0]), has_worker),
      road_view_({aids.road_plane && calibration_.cameras.size() == 1, aids.lanes}),
      link_(calibration_, imu_),
      rig_(calibration_),
      lanes_(keep_history),
      chain_(keep_history),
      motion_(calibration_, aids.errors) {}

void CameraOdometry::add(const ImuSample& sample) {
  imu_.add(sample);
  link_.note_sample();
}

void CameraOdometry::add(std::int64_t timestamp_ns, const SpeedReading& speed) {
  speed_ = {timestamp_ns, speed};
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

  return motion_.advance(*run_, {now_ns, chain_.advance(*run_, now_ns, record)});
}

void CameraOdometry::process(ReadyFrame frame) {
  if (speed_ && to_seconds(frame.now_ns - speed_->first) < kCameras.fresh_speed_s)
    frame.speed = speed_->second;
  if (!run_) {
    tracked_stamp_ns_ = frame.stamp_ns;
    tracker_.follow(frame.cam0, Pose(), std::nullopt);
    start_window(link_.first_start(frame), frame);
    return follow_picture(0);
  }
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
  chain_.follow(*run_, outcome);
  if (frame.cam0) follow_picture(std::min(interval_s, to_seconds(kCameras.frame_gap_ns)));

  std::optional<WindowStart> start = outcome.next_start;
  if (start) {
    start->rig_doubt = is_settled() ? kCameras.learnt_rig_doubt : 1;
    link_.doubt();
  } else {
    const FrameTurn turn = road_view_.jobs().speed || !link_.checks_rigidity()
                               ? road_view_.turn()
                               : measure_turn(tracker_.flows(), Vector2d::Zero(), Vector3d::Zero(),
                                              interval_s, tracker_.camera().fx);
    start = link_.review(*run_, frame, outcome, turn, interval_s, is_settled());
  }
  if (start) start_window(*start, frame);
}

void CameraOdometry::start_window(const WindowStart& start, ReadyFrame frame) {
  if (run_) {
    frame.time_ns = frame.stamp_ns + to_nanoseconds(start.rig.values[RigSlot::kTimeOffset]);
    chain_.close(*run_, start, frame.time_ns);
  }
  if (start.forgets_road) {
    road_view_ = RoadView(road_view_.jobs());
    rig_.forget_road();
    motion_.disown_past();
  }
  run_ = std::make_unique<WindowOdometry>(calibration_, aids_, imu_, tracker_, road_view_, counts_, start,
                                          frame);
}

void CameraOdometry::follow_picture(double interval_s) {
  if (const std::optional<double> height_m = rig_.follow(*run_, road_view_, interval_s))
    motion_.tell_height(*height_m / run_->height_m());
  if (aids_.lanes)
    lanes_.follow(road_view_, tracked_stamp_ns_, rig_.height_m(*run_),
                  calibration_.T_cam0_imu.value_or(Pose()).translation);
}

bool CameraOdometry::is_settled() const {
  return chain_.keyframes() > kCameras.settled_keyframes;
}

bool CameraOdometry::is_blind() const {
  if (!run_) return false;
  const bool needs_road =
      road_view_.jobs().speed && !run_->has_imu() && !run_->latest().speed && !run_->surely_stands();
  return run_->blind_s() > 0 || (needs_road && !run_->road().is_in_view() && !road_view_.speed());
}

bool CameraOdometry::knows_imu() const {
  return (run_ && run_->has_imu()) || (calibration_.T_cam0_imu && !link_.mounting_was_wrong());
}

bool CameraOdometry::is_metric() const {
  return calibration_.cameras.size() > 1 || (calibration_.camera_height_m && !calibration_.lens_is_guess) ||
         (run_ && (run_->has_imu() || run_->learns_height()));
}

Quaterniond CameraOdometry::learnt_imu_rotation() const {
  if (!run_ || !run_->has_imu() || (calibration_.T_cam0_imu && !link_.mounting_was_wrong()))
    return Quaterniond::Identity();
  return (run_->window().rig.T_body_cam.rotation * calibration_.T_cam0_imu.value_or(Pose()).rotation)
      .conjugate();
}

std::int64_t CameraOdometry::learnt_time_shift_ns() const {
  return calibration_.time_shift_ns +
         (run_ && run_->has_imu() ? to_nanoseconds(run_->window().rig.values[RigSlot::kTimeOffset]) : 0);
}

Calibration CameraOdometry::learnt_calibration(const MeasuredScale& scale) const {
  Calibration learnt = run_ ? rig_.learnt(*run_, scale) : calibration_;
  learnt.is_stabilised = learnt.is_stabilised || link_.is_stabilised();
  if (!knows_imu()) learnt.T_cam0_imu.reset();
  return learnt;
}

OdometryCounts CameraOdometry::counts() const {
  OdometryCounts counts = counts_;
  counts.imu_used = run_ && run_->has_imu();
  counts.was_stabilised = link_.is_stabilised();
  counts.mounting_was_wrong = link_.mounting_was_wrong();
  return counts;
}

TrackedFrame CameraOdometry::tracked() const {
  const double scale = 1.0 * calibration_.cameras[0].width / tracker_.camera().width;
  return {tracked_stamp_ns_, tracker_.features(scale), traced_lines(road_view_, tracker_.camera(), scale),
          lanes_.latest()};
}

std::vector<PoseSample> CameraOdometry::finish() {
  if (!run_) return {};
  std::vector<PoseSample> poses = chain_.finish(*run_);
  const Pose T_cam_body =
      calibration_.T_cam0_imu.value_or(Pose()) * Pose{learnt_imu_rotation(), Vector3d::Zero()};
  for (PoseSample& pose : poses) pose.T_world_body = T_cam_body.inverse() * pose.T_world_body * T_cam_body;
  return poses;
}

}  // namespace wayfix
