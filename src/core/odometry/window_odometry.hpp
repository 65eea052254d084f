#pragma once

#include <memory>
#include <optional>

#include "core/odometry/road_normal.hpp"
#include "core/odometry/road_scale.hpp"
#include "core/odometry/vehicle_constraints.hpp"
#include "core/road_view/road_view.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// The aids that LocalizerOptions can switch off.
struct OdometryAids {
  bool traffic_gate = true;
  bool road_plane = true;
  bool vehicle_constraints = true;
  bool road_normal = false;
  bool lanes = true;
};

/// A frame that is ready to be processed, with what else was sensed around it.
struct ReadyFrame {
  std::int64_t stamp_ns = 0;
  /// Its instant on the IMU's clock, and the latest one of which anything may be known.
  std::int64_t time_ns = 0;
  std::int64_t now_ns = 0;
  /// Null for a stand-in that bridges a gap in the frames.
  std::shared_ptr<const Pyramid> cam0;
  std::shared_ptr<const Pyramid> cam1;
  double jitter_sigma_s = 1e-4;
  std::optional<SpeedReading> speed;
};

/// What a new window takes over from the last.
struct WindowStart {
  Rig rig;
  ImuBias bias;
  Vector3d up_body = Vector3d::UnitZ();
  std::optional<Vector3d> velocity_body;
  /// Whether the velocity is known well enough to give a single camera its scale.
  bool speed_is_known = false;
  bool with_imu = false;
  /// There is an IMU that has not been aligned yet, so `up_body` is a guess.
  bool awaits_imu = false;
  /// The share of its first uncertainty that the rig still has.
  double rig_doubt = 1;
};

/// What became of one frame.
struct FrameOutcome {
  /// The camera's turn since the last keyframe by the tracks alone, if this became the next.
  std::optional<Vector3d> camera_turn;
  std::int64_t turn_from_ns = 0;
  /// The oldest frame left the window; this leads from it to the new oldest, as cameras.
  std::optional<Pose> T_left_oldest;
  /// The window cannot go on; it may know the speed at which the next should start.
  bool failed = false;
  std::optional<double> true_speed_m_s;
  /// Every length in the window has been multiplied by this.
  double growth = 1;
};

/// One unbroken run of the visual-inertial odometry, from a start to a failure. The same steps serve one
/// camera or two, with an IMU or without.
class WindowOdometry {
 public:
  /// Takes over the tracker as it stands at `first`.
  WindowOdometry(const Calibration& calibration, const OdometryAids& aids, const ImuBuffer& imu,
                 FeatureTracker& tracker, RoadView& road_view, OdometryCounts& counts,
                 const WindowStart& start, const ReadyFrame& first);

  FrameOutcome process(const ReadyFrame& frame);

  /// Tells the window the camera's height. Returns false if it has nothing to weigh that against, and holds
  /// its own.
  bool weigh_height(double height_m, double sigma);

  /// The latest estimate, carried to another instant.
  [[nodiscard]] FrameState state_at(std::int64_t time_ns, std::int64_t now_ns) const;
  [[nodiscard]] const WindowState& window() const { return window_.state(); }
  /// Of the height's logarithm.
  [[nodiscard]] double height_sigma() const;
  [[nodiscard]] const WindowFrame& latest() const { return latest_; }
  [[nodiscard]] bool has_imu() const { return with_imu_; }
  [[nodiscard]] bool is_blind() const { return blind_; }
  [[nodiscard]] const RoadScaleMonitor& road() const { return road_; }
  /// The vertical in the body's frame: gravity's with an IMU, else the one it started with.
  [[nodiscard]] Vector3d up_body() const;

 private:
  void track(const ReadyFrame& frame);
  [[nodiscard]] WindowFrame predicted_frame(const ReadyFrame& frame) const;
  [[nodiscard]] Preintegration integrate(const WindowFrame& from, std::int64_t to_ns,
                                         std::int64_t now_ns) const;
  /// The newest camera as seen from the one before.
  [[nodiscard]] Pose last_stride() const;
  [[nodiscard]] MotionGuess expected_motion() const;
  void gate_traffic();
  void place_by_vision(const KeyframeView& view);
  [[nodiscard]] double first_distance(const KeyframeView& view, const Pose& T_key_now);
  [[nodiscard]] RoadQuery road_query(const Pose& T_key_now) const;
  void rescale(double factor);
  void hold_to_road_normal();
  void let_rig_wander(double dt);
  [[nodiscard]] bool has_collapsed_scale(const KeyframeView& view) const;
  [[nodiscard]] bool has_failed(int tracks, int fitting);
  void make_keyframe(const ReadyFrame& frame);
  void match_stereo(const ReadyFrame& frame);

  const Calibration& calibration_;
  OdometryAids aids_;
  const ImuBuffer& imu_;
  FeatureTracker& tracker_;
  RoadView& road_view_;
  OdometryCounts& counts_;
  Camera nominal_;
  bool with_imu_;
  bool awaits_imu_;
  bool speed_is_known_;
  /// The share of the covariance inflation that is left: 1 for a rig of which nothing has been learnt.
  double inflation_;
  /// The same of the lens's radial term.
  double barrel_doubt_;
  /// The doubt in the height's logarithm that the window has not been given yet.
  double held_height_variance_;
  /// The frame at which it was last worked out, and its value without the held part.
  mutable std::optional<std::pair<std::int64_t, double>> height_sigma_;
  Vector3d starting_up_;
  SlidingWindow window_;
  /// The newest solved frame, which may have left the window again.
  WindowFrame latest_;
  std::shared_ptr<const Pyramid> key_image_;
  std::int64_t key_stamp_ns_ = 0;
  std::int64_t tracked_ns_ = 0;
  bool blind_ = false;
  bool has_moved_ = false;
  bool has_speed_ = false;
  RoadScaleMonitor road_;
  MountingEstimator mounting_;
  CommonNormal common_normal_;
  /// The last keyframe that measured a normal, and that normal in its body.
  std::optional<std::pair<std::int64_t, Vector3d>> last_normal_;
  /// Runs of frames with one kind of trouble.
  int gate_disputes_ = 0;
  int misfits_ = 0;
};

}  // namespace wayfix
