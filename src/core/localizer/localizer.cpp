#include "wayfix/localizer.hpp"

#include <array>
#include <utility>

#include "core/localizer/fusion_worker.hpp"
#include "core/localizer/validation.hpp"
#include "core/odometry/camera_odometry.hpp"
#include "core/odometry/external_odometry.hpp"

namespace wayfix {
namespace {

constexpr std::int64_t kTickNs = 100'000'000;
// When frames or poses stop for this long, the other sensors carry the position on.
constexpr std::int64_t kPatienceNs = 1'500'000'000;
// A gap in a plain track was driven, and gets estimates along the map's roads, if the vehicle got on at more
// than a walking pace and it is no longer than the longest road tunnel takes.
constexpr double kDrivenGapMps = 1.5;
constexpr std::int64_t kLongestDrivenGapNs = 1'800'000'000'000;

enum Stream { kImu, kGnss, kField, kSpeed, kFramesOrPoses, kPoseFix, kStreams };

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

}  // namespace

class Localizer::Pipeline {
 public:
  explicit Pipeline(LocalizerOptions given)
      : options(std::move(given)),
        fusion_(options),
        external_(options.external_odometry == ExternalOdometry::kMetric) {
    if (options.calibration.cameras.empty()) return;
    cameras_.emplace(options.calibration,
                     OdometryAids{options.traffic_gate, options.road_plane, options.vehicle_constraints,
                                  options.road_normal, options.lanes},
                     options.keep_history, options.tracking_thread);
  }

  template <class Sample>
  bool queue(const Sample& sample, Stream stream, std::deque<Sample>& waiting) {
    if (!is_valid(sample) || !admit(stream, sample.timestamp_ns)) return false;
    waiting.push_back(sample);
    return true;
  }

  bool add(const GnssFix& fix) {
    if (!is_valid(fix) || !is_valid_time(fix.timestamp_ns) ||
        !admit(kGnss, fix.timestamp_ns, ends_driven_gap(fix)))
      return false;
    fixes_.push_back(fix);
    last_fix_ = fix;
    return true;
  }

  bool add(FrameSample frame) {
    if (!cameras_ || !is_valid(frame, options.calibration) || !is_valid_time(frame.timestamp_ns))
      return false;
    frame.timestamp_ns += options.calibration.time_shift_ns;
    if (!admit(kFramesOrPoses, frame.timestamp_ns)) return false;
    cameras_.value().add(frame);
    tick(frame.timestamp_ns, true);
    return true;
  }

  bool add(PoseSample pose) {
    if (options.external_odometry == ExternalOdometry::kNone || !is_valid(pose) ||
        !admit(kFramesOrPoses, pose.timestamp_ns))
      return false;
    pose.T_world_body.rotation.normalize();
    std::optional<Motion> motion;
    if (!poses_.empty() && poses_.back().timestamp_ns == ticked_ns_) {
      motion = external_.between(poses_.back(), pose);
    }
    if (!options.keep_history) poses_.clear();
    poses_.push_back(pose);
    tick(pose.timestamp_ns, true, motion);
    return true;
  }

  bool add(PoseFix fix) {
    std::optional<std::int64_t>& last = last_ns_[kPoseFix];
    if (!is_paced() || finished_ || !is_valid(fix) || !is_valid_time(fix.timestamp_ns) ||
        fix.timestamp_ns <= last)
      return false;
    last = fix.timestamp_ns;
    if (cameras_) {
      const Pose T_enu_body =
          Pose{fix.R_enu_cam.normalized()} * options.calibration.T_cam0_imu.value_or(Pose());
      fix.timestamp_ns += cameras_->learnt_time_shift_ns();
      fix.position = moved(fix.position, T_enu_body.translation);
      fix.R_enu_cam = T_enu_body.rotation;
    }
    pose_fixes_.push_back(fix);
    return true;
  }

  std::vector<Estimate> poll() { return fusion_.take_estimates(); }

  [[nodiscard]] TrackedFrame tracked() const { return cameras_ ? cameras_->tracked() : TrackedFrame(); }

  Hindsight finish() {
    if (finished_) return {};
    flush();
    finished_ = true;
    SmoothedDrive drive = fusion_.finish();
    Hindsight result{std::move(drive.estimates),
                     std::move(poses_),
                     std::move(drive.rejected_fixes_ns),
                     options.calibration,
                     {},
                     drive.accepted_pose_fixes,
                     drive.receiver};
    if (!options.keep_history) result.odometry.clear();
    if (options.external_odometry == ExternalOdometry::kUnscaled) rescale(result.odometry, drive.scales);
    if (cameras_) finish_cameras(*cameras_, drive, result);
    return result;
  }

  const LocalizerOptions options;
  std::deque<ImuSample> imu;
  std::deque<MagnetometerSample> fields;
  std::deque<SpeedSample> speeds;

 private:
  // Whether frames or poses set the times of the estimates.
  [[nodiscard]] bool is_paced() const {
    return cameras_ || options.external_odometry != ExternalOdometry::kNone;
  }

  [[nodiscard]] bool ends_driven_gap(const GnssFix& fix) const {
    if (is_paced() || !options.roads || !last_fix_) return false;
    const std::int64_t gap_ns = fix.timestamp_ns - last_fix_->timestamp_ns;
    const double speed_m_s =
        enu_offset(last_fix_->position, fix.position).head<2>().norm() / to_seconds(gap_ns);
    return gap_ns < kLongestDrivenGapNs && speed_m_s > kDrivenGapMps && speed_m_s < kFastestVehicleMps;
  }

  bool admit(Stream stream, std::int64_t timestamp_ns, bool is_driven = false) {
    std::optional<std::int64_t>& last = last_ns_[stream];
    if (finished_ || !is_valid_time(timestamp_ns) || (last && timestamp_ns <= *last)) return false;
    if (!ticked_ns_ || (timestamp_ns - latest_ns_ > kPauseNs && !is_driven)) {
      flush();
      ticked_ns_ = timestamp_ns - kTickNs;
    }
    if (stream == kFramesOrPoses && timestamp_ns <= *ticked_ns_) return false;
    last = timestamp_ns;
    latest_ns_ = std::max(latest_ns_, timestamp_ns);
    catch_up(timestamp_ns);
    return true;
  }

  // Gives the estimates up to the last sample, and one more if a fix would else be lost.
  void flush() {
    if (!is_paced()) catch_up(latest_ns_ + (fixes_.empty() ? 1 : kTickNs));
  }

  // Runs the ticks that are due before a sample's time.
  void catch_up(std::int64_t timestamp_ns) {
    const std::int64_t until_ns = timestamp_ns - (is_paced() ? kPatienceNs : 0);
    while (ticked_ns_ && *ticked_ns_ + kTickNs < until_ns)
      tick(*ticked_ns_ + kTickNs, !is_paced() || options.fills_gaps);
  }

  // The whole pipeline, for one instant: samples, odometry, fusion.
  void tick(std::int64_t now_ns, bool wants_estimate, std::optional<Motion> motion = std::nullopt) {
    ticked_ns_ = now_ns;
    Epoch epoch{now_ns,
                wants_estimate,
                take_until(imu, now_ns),
                take_until(fixes_, now_ns),
                take_until(speeds, now_ns),
                take_until(fields, now_ns),
                std::move(motion),
                take_until(pose_fixes_, now_ns)};
    if (!poses_.empty()) {
      for (const ImuSample& sample : epoch.imu) external_.add(sample);
    }
    Quaterniond R_body_imu = Quaterniond::Identity();
    if (cameras_) {
      hand_over(epoch, *cameras_);
      epoch.motion = cameras_->advance(now_ns, wants_estimate);
      epoch.lane = cameras_->lanes().take_sighting();
      R_body_imu = cameras_->learnt_imu_rotation();
      for (MagnetometerSample& sample : epoch.fields)
        sample.field_microtesla = R_body_imu * sample.field_microtesla;
    }
    fusion_.submit(std::move(epoch), R_body_imu);
  }

  // The window takes the IMU and the wheels, so the fusion must not count them again. The receiver's speeds
  // stay with the fusion, which checks them.
  static void hand_over(Epoch& epoch, CameraOdometry& cameras) {
    constexpr double kWheelSigmaMs = 0.15;
    for (const ImuSample& sample : std::exchange(epoch.imu, {})) cameras.add(sample);
    for (const SpeedSample& sample : std::exchange(epoch.speeds, {})) {
      cameras.add(sample.timestamp_ns, {std::abs(sample.speed_m_s), kWheelSigmaMs, true});
    }
  }

  static void finish_cameras(CameraOdometry& cameras, const SmoothedDrive& drive, Hindsight& result) {
    result.odometry = cameras.finish();
    result.calibration =
        cameras.learnt_calibration({drive.scales.empty() ? 1 : drive.scales.back(), drive.scale_sigma});
    result.counts = cameras.counts();
    result.lane_lines = cameras.lanes().take_history();
    for (Estimate& estimate : result.smoothed)
      estimate.R_enu_body = estimate.R_enu_body * cameras.learnt_imu_rotation();
    // GNSS and the roads have measured what the odometry could only guess.
    if (!cameras.is_metric()) rescale(result.odometry, drive.scales);
  }

  FusionWorker fusion_;
  ExternalMotion external_;
  std::optional<CameraOdometry> cameras_;
  std::vector<PoseSample> poses_;
  std::deque<GnssFix> fixes_;
  std::optional<GnssFix> last_fix_;
  std::deque<PoseFix> pose_fixes_;
  std::array<std::optional<std::int64_t>, kStreams> last_ns_;
  std::optional<std::int64_t> ticked_ns_;
  std::int64_t latest_ns_ = -kLatestNs;
  bool finished_ = false;
};

Localizer::Localizer(LocalizerOptions options) {
  check_options(options);
  pipeline_ = std::make_unique<Pipeline>(std::move(options));
}

Localizer::~Localizer() = default;
Localizer::Localizer(Localizer&& other) noexcept = default;
Localizer& Localizer::operator=(Localizer&& other) noexcept = default;

bool Localizer::push(const ImuSample& sample) {
  return pipeline_->queue(sample, kImu, pipeline_->imu);
}
bool Localizer::push(const GnssFix& fix) {
  return pipeline_->add(fix);
}
bool Localizer::push(const MagnetometerSample& sample) {
  return pipeline_->queue(sample, kField, pipeline_->fields);
}
bool Localizer::push(const SpeedSample& sample) {
  return pipeline_->queue(sample, kSpeed, pipeline_->speeds);
}
bool Localizer::push(const PoseSample& sample) {
  return pipeline_->add(sample);
}
bool Localizer::push(const FrameSample& frame) {
  return pipeline_->add(frame);
}
bool Localizer::push(const PoseFix& fix) {
  return pipeline_->add(fix);
}
std::vector<Estimate> Localizer::poll() {
  return pipeline_->poll();
}
TrackedFrame Localizer::tracked() const {
  return pipeline_->tracked();
}
Hindsight Localizer::finish() {
  return pipeline_->finish();
}

}  // namespace wayfix
