#pragma once

#include <deque>
#include <memory>

#include "core/odometry/frame_intake.hpp"
#include "core/odometry/imu_aligner.hpp"
#include "core/odometry/imu_rigidity.hpp"
#include "core/odometry/lane_height.hpp"
#include "core/odometry/lane_measurer.hpp"
#include "core/odometry/motion.hpp"
#include "core/odometry/odometry_path.hpp"
#include "core/odometry/road_velocity.hpp"
#include "core/odometry/speed_regime.hpp"

namespace wayfix {

/// Frames and IMU samples in, unbroken motion out. It holds frames until the IMU's clock has reached
/// them, and starts a new window whenever the last one fails or the IMU has been aligned anew.
///
/// Motion is that of the calibration's body, which is the camera where `T_cam0_imu` was not given.
class CameraOdometry {
 public:
  CameraOdometry(Calibration calibration, const OdometryAids& aids, bool keep_history, bool has_worker);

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
  /// Whether the lengths rest on more than a guess of the camera's height or lens.
  [[nodiscard]] bool is_metric() const;

  std::vector<PoseSample> finish();

 private:
  /// After this many, the rig and the scale have been learnt.
  static constexpr int kLearntKeyframes = 150;

  void process(ReadyFrame frame);
  void begin(const ReadyFrame& frame);
  void align_imu(const FrameOutcome& outcome, const ReadyFrame& frame);
  /// These two return true if they have started a new window.
  bool check_link(const ReadyFrame& frame, double interval_s);
  bool follow_regime(const ReadyFrame& frame, double interval_s);
  /// The present window's state, for one that has the IMU in it with this rotation.
  [[nodiscard]] WindowStart with_imu(const Quaterniond& R_imu_cam, std::int64_t now_ns) const;
  /// Whether the rig's mounting and clock offset hold, though the IMU may be out of the window for now.
  [[nodiscard]] bool knows_imu() const { return run_ && (run_->has_imu() || regime_.is_fast()); }
  /// The road was looked for on the wrong side of the picture.
  void forget_road();
  void restart(const WindowStart& start, const ReadyFrame& frame);
  [[nodiscard]] WindowStart carried_over() const;
  void settle_oldest(const Pose& T_left_oldest);
  void settle_window();
  [[nodiscard]] Pose camera_in_window(const FrameState& state) const;
  void follow_road(const FrameOutcome& outcome, const ReadyFrame& frame, double interval_s);
  void follow_lanes();
  /// Whether a single camera is all there is.
  [[nodiscard]] bool is_alone() const;
  [[nodiscard]] std::optional<Motion> describe(Pose T_before_after, std::int64_t from_ns, std::int64_t to_ns);
  [[nodiscard]] bool knows_lens() const;
  [[nodiscard]] double unit() const;
  /// The best figure there is, for distances across the road. Those do not depend on the focal length.
  [[nodiscard]] double height_m() const;

  Calibration calibration_;
  OdometryAids aids_;
  bool keep_history_;
  ImuBuffer imu_;
  bool has_imu_ = false;
  /// The given T_cam0_imu was found to be far off.
  bool imu_was_turned_ = false;
  FeatureTracker tracker_;
  RoadView road_view_;
  RoadVelocity pace_;
  LaneMeasurer lanes_;
  LaneHeight lane_height_;
  /// The fusion has yet to be told of it.
  bool owes_lane_height_ = false;
  OdometryCounts counts_;
  std::unique_ptr<WindowOdometry> run_;
  std::optional<ImuAligner> aligner_{std::in_place};
  std::optional<ImuRigidityCheck> link_{std::in_place};
  int rigid_verdicts_ = 0;
  /// Set while the IMU is kept out of the window.
  std::optional<LooseGyro> loose_gyro_;
  SpeedRegime regime_;
  /// How far the camera has turned in bends.
  double turned_rad_ = 0;

  FrameIntake intake_;
  std::deque<ReadyFrame> waiting_;
  std::int64_t tracked_stamp_ns_ = 0;
  int repeats_ = 0;
  std::int64_t settled_keyframes_ = 0;
  std::optional<std::pair<std::int64_t, SpeedReading>> speed_;
  bool has_speed_ = false;

  /// The output frame is tied to the window's oldest camera, so no revision of the window moves the past.
  Pose T_out_oldest_;
  /// The last state known to be sane, and the last pose given out, with the height that scaled it.
  WindowStart sane_;
  std::optional<PoseSample> given_;
  double given_unit_ = 0;
  double given_focal_ = 0;
  bool was_lost_ = false;
  std::int64_t began_ns_ = 0;
  /// Motion has been given while the scale was a mere guess.
  bool gave_guess_ = false;
  bool gave_motion_ = false;
  bool has_new_axes_ = false;
  OdometryPath path_;
  /// The keyframe of the path at which this window began.
  std::size_t run_keyframe_ = 0;
  /// A window before it whose scale was a guess: where it began, and the speed at which it ended.
  std::optional<std::pair<std::size_t, double>> guessed_run_;
};

}  // namespace wayfix
