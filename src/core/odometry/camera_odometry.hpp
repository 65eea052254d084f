#pragma once

#include <deque>
#include <memory>

#include "core/odometry/camera_motion.hpp"
#include "core/odometry/frame_intake.hpp"
#include "core/odometry/imu_link.hpp"
#include "core/odometry/lane_measurer.hpp"
#include "core/odometry/rig_learner.hpp"
#include "core/odometry/window_chain.hpp"

namespace wayfix {

/// Frames and IMU samples in, unbroken motion out. It holds frames until the IMU's clock has reached
/// them, and starts a new window whenever the last one fails or the IMU has been aligned anew.
///
/// Motion is that of the calibration's body, which is the camera where `T_cam0_imu` was not given.
class CameraOdometry {
 public:
  CameraOdometry(Calibration calibration, const OdometryAids& aids, bool keep_history, bool has_worker);
  CameraOdometry(const CameraOdometry&) = delete;
  CameraOdometry& operator=(const CameraOdometry&) = delete;

  void add(const ImuSample& sample);
  void add(std::int64_t timestamp_ns, const SpeedReading& speed);
  /// The timestamp has the calibration's shift in it.
  void add(const FrameSample& frame);

  /// The motion since the last call, from samples up to `now_ns`. With `record`, the pose joins the path.
  std::optional<Motion> advance(std::int64_t now_ns, bool record);

  LaneMeasurer& lanes() { return lanes_; }

  /// The IMU's frame in that of the motion: the identity unless it was learnt.
  [[nodiscard]] Quaterniond learnt_imu_rotation() const;
  [[nodiscard]] std::int64_t learnt_time_shift_ns() const;
  /// With only what the drive has measured. The rest stays as it was given, or marked as a guess.
  [[nodiscard]] Calibration learnt_calibration(const MeasuredScale& scale) const;
  [[nodiscard]] OdometryCounts counts() const;
  [[nodiscard]] TrackedFrame tracked() const;
  /// The pictures give no usable motion: they have too few tracks, or are all there is and show no road.
  [[nodiscard]] bool is_blind() const;
  /// There is an IMU, and the picture does not move with it.
  [[nodiscard]] bool is_stabilised() const { return link_.is_stabilised(); }
  /// Whether the IMU's axes are known in those of the motion.
  [[nodiscard]] bool knows_imu() const;
  /// Whether the lengths rest on more than a guess of the camera's height or lens.
  [[nodiscard]] bool is_metric() const;

  std::vector<PoseSample> finish();

 private:
  void process(ReadyFrame frame);
  /// The one way in which a window begins.
  void start_window(const WindowStart& start, ReadyFrame frame);
  void follow_picture(double interval_s);
  [[nodiscard]] bool is_settled() const;

  Calibration calibration_;
  OdometryAids aids_;
  ImuBuffer imu_;
  FrameIntake intake_;
  std::deque<ReadyFrame> waiting_;
  std::optional<std::pair<std::int64_t, SpeedReading>> speed_;
  FeatureTracker tracker_;
  std::int64_t tracked_stamp_ns_ = 0;
  int repeats_ = 0;
  RoadView road_view_;
  std::unique_ptr<WindowOdometry> run_;
  ImuLink link_;
  RigLearner rig_;
  LaneMeasurer lanes_;
  WindowChain chain_;
  CameraMotion motion_;
  OdometryCounts counts_;
};

}  // namespace wayfix
