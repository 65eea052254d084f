#pragma once

#include <array>

#include "core/localizer/fusion_worker.hpp"
#include "core/odometry/camera_odometry.hpp"
#include "core/odometry/external_odometry.hpp"

namespace wayfix {

/// Cuts valid samples on a steady clock into epochs, and runs each through the odometry and the fusion. There
/// is an epoch for each frame or pose, and else ten a second.
class Pipeline {
 public:
  /// The parameters must outlive it.
  explicit Pipeline(LocalizerOptions options, const FusionParameters& parameters = kFittedParameters);

  Refusal add(const AnySample& sample);
  /// Runs the epochs that are due before this time.
  void advance_to(std::int64_t timestamp_ns);
  /// They count from the next epoch on.
  void add_roads(const std::vector<Road>& roads);

  std::vector<Estimate> poll() { return fusion_.take_estimates(); }
  [[nodiscard]] TrackedFrame tracked() const { return cameras_ ? cameras_->tracked() : TrackedFrame(); }
  [[nodiscard]] Calibration calibration() const;
  [[nodiscard]] std::vector<Finding> findings() const { return fusion_.findings(); }
  Hindsight finish();

 private:
  enum Stream { kImu, kGnss, kField, kSpeed, kFramesOrPoses, kPoseFix, kStreams };

  template <class Sample>
  Refusal queue(const Sample& sample, Stream stream, std::deque<Sample>& waiting, bool is_driven = false);
  Refusal take(const ImuSample& sample);
  Refusal take(const MagnetometerSample& sample);
  Refusal take(const SpeedSample& sample);
  Refusal take(const GnssFix& fix);
  Refusal take(FrameSample frame);
  Refusal take(PoseSample pose);
  Refusal take(PoseFix fix);

  [[nodiscard]] Calibration of_whole_picture(Calibration learnt) const;
  /// Whether frames or poses set the times of the estimates.
  [[nodiscard]] bool is_paced() const;
  [[nodiscard]] bool ends_driven_gap(const GnssFix& fix) const;
  Refusal admit(Stream stream, std::int64_t timestamp_ns, bool is_driven = false);
  void flush();
  void catch_up(std::int64_t timestamp_ns);
  void tick(std::int64_t now_ns, bool wants_estimate, std::optional<Motion> motion = std::nullopt);
  void run_cameras(CameraOdometry& cameras, Epoch& epoch);

  LocalizerOptions options_;
  FusionWorker fusion_;
  ExternalMotion external_;
  std::optional<CameraOdometry> cameras_;
  std::deque<ImuSample> imu_;
  std::deque<MagnetometerSample> fields_;
  std::deque<SpeedSample> speeds_;
  std::deque<GnssFix> fixes_;
  std::deque<PoseFix> pose_fixes_;
  std::vector<PoseSample> poses_;
  std::vector<Road> new_roads_;
  bool has_roads_;
  /// When the cameras last gave a motion, or began.
  std::optional<std::int64_t> moved_ns_;
  bool has_moved_ = false;
  /// The fusion has the IMU in the IMU's own axes.
  bool fusion_has_raw_imu_ = false;
  std::optional<GnssFix> last_fix_;
  std::array<std::optional<std::int64_t>, kStreams> last_ns_;
  std::optional<std::int64_t> ticked_ns_;
  std::optional<std::int64_t> estimated_ns_;
  std::int64_t latest_ns_;
};

}  // namespace wayfix
