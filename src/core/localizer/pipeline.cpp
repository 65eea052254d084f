#include "core/localizer/pipeline.hpp"

#include <utility>

#include "core/integrity/track_continuity.hpp"
#include "core/localizer/validation.hpp"
#include "core/roads/driven_route.hpp"

namespace wayfix {
namespace {

struct PipelineParameters {
  /// Ten estimates a second are what a map on a screen needs.
  std::int64_t tick_ns = 100'000'000;
  /// Sparse estimates are this far apart at most. It is over a second, so that fixes at 1 Hz need no others.
  std::int64_t sparse_ns = 1'200'000'000;
  /// When frames or poses stop for this long, the other sensors carry the position on.
  std::int64_t patience_ns = 1'500'000'000;
  /// An IMU whose axes are not known in the camera's takes over after this long without the camera's motion.
  /// The fusion must start again for it, which a shorter lapse is not worth.
  std::int64_t motionless_ns = 3'000'000'000;
  /// With no sample at all, the longest road tunnels are passed in this time.
  std::int64_t longest_coast_ns = 1'200'000'000'000;
  /// Wheel speeds come rounded, and a little late.
  double wheel_sigma_m_s = 0.15;
  /// A scale with a smaller sigma has been measured by fixes, since a lane's width cannot tell it so well.
  double measured_scale_sigma = 0.06;
};
constexpr PipelineParameters kPipeline;

template <class Sample>
std::vector<Sample> take_until(std::deque<Sample>& queue, std::int64_t time_ns) {
  std::vector<Sample> taken;
  for (; !queue.empty() && queue.front().timestamp_ns <= time_ns; queue.pop_front())
    taken.push_back(queue.front());
  return taken;
}

// Puts each step of a path into metres.
void rescale(std::vector<PoseSample>& poses, const std::vector<double>& scales) {
  Vector3d before = poses.empty() ? Vector3d::Zero() : poses.front().T_world_body.translation;
  Vector3d position = Vector3d::Zero();
  for (std::size_t i = 0; i < poses.size() && i < scales.size(); ++i) {
    Vector3d& translation = poses[i].T_world_body.translation;
    position += scales[i] * (translation - std::exchange(before, translation));
    translation = position;
  }
}

void finish_cameras(CameraOdometry& cameras, const SmoothedDrive& drive, Hindsight& result) {
  result.odometry = cameras.finish();
  result.calibration =
      cameras.learnt_calibration({drive.scales.empty() ? 1 : drive.scales.back(), drive.scale_sigma});
  result.counts = cameras.counts();
  result.lane_lines = cameras.lanes().take_history();
  for (Estimate& estimate : result.smoothed)
    estimate.R_enu_body = estimate.R_enu_body * cameras.learnt_imu_rotation();
  // GNSS and the roads have measured what the odometry could only guess.
  if (cameras.is_metric()) return;
  rescale(result.odometry, drive.scales);
  // Those scales are of the live motion, which hindsight has since corrected, so the whole length is set too.
  double own_m = 0;
  double driven_m = 0;
  for (std::size_t i = 1; i < std::min(result.odometry.size(), result.smoothed.size()); ++i) {
    own_m += (result.odometry[i].T_world_body.translation - result.odometry[i - 1].T_world_body.translation)
                 .norm();
    driven_m += driven_between_m(result.smoothed[i - 1], result.smoothed[i]);
  }
  if (drive.scale_sigma < kPipeline.measured_scale_sigma && own_m > 0)
    rescale(result.odometry, std::vector(result.odometry.size(), driven_m / own_m));
}

}  // namespace

Pipeline::Pipeline(LocalizerOptions options, const FusionParameters& parameters)
    : options_(std::move(options)),
      fusion_(options_, parameters),
      external_(options_.external_odometry == ExternalOdometry::kMetric),
      has_roads_(options_.roads != nullptr),
      latest_ns_(-kLatestNs) {
  if (options_.calibration.cameras.empty()) return;
  Calibration seen = options_.calibration;
  seen.cameras[0].height -= options_.hidden_rows;
  cameras_.emplace(std::move(seen),
                   OdometryAids{options_.traffic_gate, options_.road_plane, options_.vehicle_constraints,
                                options_.road_normal, options_.lanes, parameters.camera},
                   options_.keep_history, options_.tracking_thread);
}

Refusal Pipeline::add(const AnySample& sample) {
  return std::visit([this](const auto& one) { return take(one); }, sample);
}

void Pipeline::advance_to(std::int64_t timestamp_ns) {
  const std::optional<std::int64_t> sampled_ns = *std::max_element(last_ns_.begin(), last_ns_.end());
  if (!sampled_ns || timestamp_ns - *sampled_ns > kPipeline.longest_coast_ns ||
      timestamp_ns - latest_ns_ > kPauseNs)
    return;
  latest_ns_ = std::max(latest_ns_, timestamp_ns);
  catch_up(timestamp_ns);
}

void Pipeline::add_roads(const std::vector<Road>& roads) {
  new_roads_.insert(new_roads_.end(), roads.begin(), roads.end());
  has_roads_ = has_roads_ || !roads.empty();
}

template <class Sample>
Refusal Pipeline::queue(const Sample& sample, Stream stream, std::deque<Sample>& waiting, bool is_driven) {
  const Refusal refusal = admit(stream, sample.timestamp_ns, is_driven);
  if (refusal == Refusal::kNone) waiting.push_back(sample);
  return refusal;
}

Refusal Pipeline::take(const ImuSample& sample) {
  return queue(sample, kImu, imu_);
}
Refusal Pipeline::take(const MagnetometerSample& sample) {
  return queue(sample, kField, fields_);
}
Refusal Pipeline::take(const SpeedSample& sample) {
  return queue(sample, kSpeed, speeds_);
}

Refusal Pipeline::take(const GnssFix& fix) {
  const Refusal refusal = queue(fix, kGnss, fixes_, ends_driven_gap(fix));
  if (refusal == Refusal::kNone) last_fix_ = fix;
  return refusal;
}

Refusal Pipeline::take(FrameSample frame) {
  frame.timestamp_ns += options_.calibration.time_shift_ns;
  if (const Refusal refusal = admit(kFramesOrPoses, frame.timestamp_ns); refusal != Refusal::kNone)
    return refusal;
  frame.cam0.height -= options_.hidden_rows;
  cameras_.value().add(frame);
  tick(frame.timestamp_ns, true);
  return Refusal::kNone;
}

Refusal Pipeline::take(PoseSample pose) {
  if (const Refusal refusal = admit(kFramesOrPoses, pose.timestamp_ns); refusal != Refusal::kNone)
    return refusal;
  pose.T_world_body.rotation.normalize();
  std::optional<Motion> motion;
  if (!poses_.empty() && poses_.back().timestamp_ns == ticked_ns_)
    motion = external_.between(poses_.back(), pose);
  if (!options_.keep_history) poses_.clear();
  poses_.push_back(pose);
  tick(pose.timestamp_ns, true, motion);
  return Refusal::kNone;
}

Refusal Pipeline::take(PoseFix fix) {
  const std::int64_t own_ns = fix.timestamp_ns;
  if (own_ns <= last_ns_[kPoseFix]) return Refusal::kOutOfOrder;
  if (cameras_) {
    const Pose T_enu_body =
        Pose{fix.R_enu_cam.normalized()} * options_.calibration.T_cam0_imu.value_or(Pose());
    fix.timestamp_ns += cameras_->learnt_time_shift_ns();
    fix.position = moved(fix.position, T_enu_body.translation);
    fix.R_enu_cam = T_enu_body.rotation;
  }
  if (fix.timestamp_ns + kOldestPoseFixNs < ticked_ns_) return Refusal::kTooOld;
  last_ns_[kPoseFix] = own_ns;
  pose_fixes_.push_back(fix);
  return Refusal::kNone;
}

Calibration Pipeline::calibration() const {
  return cameras_ ? of_whole_picture(cameras_->learnt_calibration(fusion_.scale())) : options_.calibration;
}

Calibration Pipeline::of_whole_picture(Calibration learnt) const {
  if (cameras_) learnt.cameras[0].height += options_.hidden_rows;
  return learnt;
}

Hindsight Pipeline::finish() {
  flush();
  SmoothedDrive drive = fusion_.finish();
  Hindsight result{std::move(drive.estimates),
                   std::move(poses_),
                   std::move(drive.rejected_fixes_ns),
                   options_.calibration,
                   {},
                   drive.accepted_pose_fixes,
                   drive.receiver};
  result.findings = fusion_.findings();
  result.route = std::move(drive.route);
  if (!options_.keep_history) result.odometry.clear();
  if (options_.external_odometry == ExternalOdometry::kUnscaled) rescale(result.odometry, drive.scales);
  if (cameras_) finish_cameras(*cameras_, drive, result);
  result.calibration = of_whole_picture(std::move(result.calibration));
  return result;
}

bool Pipeline::is_paced() const {
  return cameras_ || options_.external_odometry != ExternalOdometry::kNone;
}

// Such a gap in a plain track gets estimates along the map's roads.
bool Pipeline::ends_driven_gap(const GnssFix& fix) const {
  return !is_paced() && has_roads_ && last_fix_ && is_driven_gap(*last_fix_, fix);
}

Refusal Pipeline::admit(Stream stream, std::int64_t timestamp_ns, bool is_driven) {
  std::optional<std::int64_t>& last = last_ns_[stream];
  if (timestamp_ns <= last) return Refusal::kOutOfOrder;
  if (!ticked_ns_ || (timestamp_ns - latest_ns_ > kPauseNs && !is_driven)) {
    flush();
    ticked_ns_ = timestamp_ns - kPipeline.tick_ns;
  }
  if (timestamp_ns + (stream == kFramesOrPoses ? 0 : kOldestSampleNs) <= ticked_ns_) return Refusal::kTooOld;
  last = timestamp_ns;
  latest_ns_ = std::max(latest_ns_, timestamp_ns);
  catch_up(timestamp_ns);
  return Refusal::kNone;
}

// Gives the estimates up to the last sample, and one more if a fix would else be lost. Samples after the last
// frame or pose get estimates only where gaps are filled.
void Pipeline::flush() {
  if (is_paced() && (!options_.fills_gaps || latest_ns_ - kPipeline.patience_ns < last_ns_[kFramesOrPoses]))
    return;
  catch_up(latest_ns_ + (is_paced() ? kPipeline.patience_ns : 0) + (fixes_.empty() ? 1 : kPipeline.tick_ns));
}

// Runs the ticks that are due before a sample's time.
void Pipeline::catch_up(std::int64_t timestamp_ns) {
  const std::int64_t until_ns = timestamp_ns - (is_paced() ? kPipeline.patience_ns : 0);
  while (ticked_ns_ && *ticked_ns_ + kPipeline.tick_ns < until_ns) {
    const std::int64_t now_ns = *ticked_ns_ + kPipeline.tick_ns;
    const bool is_left_out = options_.route_only && !is_paced() &&
                             now_ns - kPipeline.sparse_ns < estimated_ns_ &&
                             (fixes_.empty() || fixes_.front().timestamp_ns > now_ns);
    if (is_left_out && !last_ns_[kImu] && !last_ns_[kSpeed]) {
      ticked_ns_ = now_ns;
    } else {
      tick(now_ns, !is_left_out && (!is_paced() || options_.fills_gaps));
    }
  }
}

// The whole pipeline, for one instant.
void Pipeline::tick(std::int64_t now_ns, bool wants_estimate, std::optional<Motion> motion) {
  ticked_ns_ = now_ns;
  if (wants_estimate) estimated_ns_ = now_ns;

  // Samples.
  Epoch epoch{.timestamp_ns = now_ns,
              .wants_estimate = wants_estimate,
              .imu = take_until(imu_, now_ns),
              .fixes = take_until(fixes_, now_ns),
              .speeds = take_until(speeds_, now_ns),
              .fields = take_until(fields_, now_ns),
              .motion = std::move(motion),
              .pose_fixes = take_until(pose_fixes_, now_ns),
              .new_roads = std::exchange(new_roads_, {})};
  // Odometry.
  if (!poses_.empty()) {
    for (const ImuSample& sample : epoch.imu) external_.add(sample);
  }
  if (cameras_) run_cameras(*cameras_, epoch);
  // Fusion.
  fusion_.submit(std::move(epoch), cameras_ ? cameras_->learnt_imu_rotation() : Quaterniond::Identity());
}

// No sample counts twice. The IMU and the wheels reach the fusion inside the camera's motion, or by
// themselves where there is none. The receiver's speeds stay with the fusion, which checks them.
void Pipeline::run_cameras(CameraOdometry& cameras, Epoch& epoch) {
  for (const ImuSample& sample : epoch.imu) cameras.add(sample);
  for (const SpeedSample& sample : epoch.speeds)
    cameras.add(sample.timestamp_ns, {std::abs(sample.speed_m_s), kPipeline.wheel_sigma_m_s});
  epoch.motion = cameras.advance(epoch.timestamp_ns, epoch.wants_estimate);
  epoch.lane = cameras.lanes().take_sighting();
  epoch.is_camera_blind = cameras.is_blind();
  if (epoch.motion || !moved_ns_) moved_ns_ = epoch.timestamp_ns;
  has_moved_ = has_moved_ || epoch.motion;
  const bool is_starting = !has_moved_ && epoch.timestamp_ns - kPipeline.patience_ns < moved_ns_;
  // A stabilised picture turns late, and gives only its speed. A pose fix, though, needs the camera's axes.
  const bool is_speedometer = cameras.is_stabilised() && !last_ns_[kPoseFix];
  const bool has_raw_imu = last_ns_[kImu] && !cameras.knows_imu() &&
                           (is_speedometer || epoch.timestamp_ns - kPipeline.motionless_ns > moved_ns_);
  epoch.begins_anew = std::exchange(fusion_has_raw_imu_, has_raw_imu) != has_raw_imu;
  if (is_speedometer) {
    if (!last_ns_[kSpeed]) epoch.speedometer = epoch.motion;
    epoch.motion.reset();
  }
  // A start on the IMU alone takes hundreds of hypotheses, so the cameras are given a moment.
  if (epoch.motion || is_starting) epoch.speeds.clear();
  if (epoch.motion || is_starting || (!has_raw_imu && !cameras.knows_imu())) epoch.imu.clear();
  const Quaterniond R_body_imu = cameras.learnt_imu_rotation();
  for (MagnetometerSample& sample : epoch.fields)
    sample.field_microtesla = R_body_imu * sample.field_microtesla;
  for (ImuSample& sample : epoch.imu)
    sample = {sample.timestamp_ns, R_body_imu * sample.gyro_rad_s, R_body_imu * sample.accel_m_s2};
}

}  // namespace wayfix
