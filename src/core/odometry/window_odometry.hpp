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
  CameraErrors errors = {};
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
  /// The picture proved to be another way up than was assumed, so the road was sought in the wrong place.
  bool forgets_road = false;
  /// The frames of the window before are nonsense.
  bool follows_failure = false;
  /// Its speed rests on more than a guess.
  bool has_scale = false;
};

/// What became of one frame.
struct FrameOutcome {
  /// The camera's turn since the last keyframe by the tracks alone, if this became the next.
  std::optional<Vector3d> camera_turn;
  std::int64_t turn_from_ns = 0;
  /// The oldest frame left the window; this leads from it to the new oldest, as cameras.
  std::optional<Pose> T_left_oldest;
  /// Set if the window cannot go on.
  std::optional<WindowStart> next_start;
  /// By this factor the frame has revised the lengths in a single camera's window, for a given height.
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
  /// The camera's, on which a single one's lengths rest.
  [[nodiscard]] double height_m() const { return std::exp(window().rig.values[RigSlot::kHeight]); }
  /// Whether more than a guess gives its lengths.
  [[nodiscard]] bool has_scale() const;
  /// Of the height's logarithm.
  [[nodiscard]] double height_sigma() const;
  [[nodiscard]] const WindowSigmas& sigmas() const { return sigmas_; }
  /// The speed's sigma as a share of itself, which a crawl does not make large.
  [[nodiscard]] double scale_sigma() const;
  /// Of the scale's logarithm, per square root of a second; 0 where an IMU or a second camera holds it.
  [[nodiscard]] double scale_walk() const;
  /// The camera at a state, as seen from the window's oldest.
  [[nodiscard]] Pose camera_of(const FrameState& state) const;
  /// The start of a window that goes on from this one.
  [[nodiscard]] WindowStart carried_over() const;
  /// Since the tracks or the road last told the motion.
  [[nodiscard]] double blind_s() const { return to_seconds(latest_.time_ns - sighted_ns_); }
  [[nodiscard]] double age_s() const { return to_seconds(latest_.time_ns - began_ns_); }
  /// Whether an IMU or the wheels measure the height of a single camera.
  [[nodiscard]] bool learns_height() const {
    return calibration_.cameras.size() == 1 && !calibration_.camera_height_m && (with_imu_ || has_speed_);
  }
  /// One that has slowed down without ever seeing the road cannot tell a stop from a crawl behind a lorry.
  [[nodiscard]] bool surely_stands() const {
    return latest_.standing && (road_.was_seen() || !has_streamed_);
  }
  [[nodiscard]] bool awaits_imu() const { return awaits_imu_; }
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
  /// From the oldest frame to the last keyframe.
  [[nodiscard]] double span_in_heights() const;
  /// The newest camera as seen from the one before.
  [[nodiscard]] Pose last_stride() const;
  [[nodiscard]] MotionGuess expected_motion() const;
  void gate_traffic();
  void place_by_vision(const KeyframeView& view);
  [[nodiscard]] double first_distance(const KeyframeView& view, const Pose& T_key_now);
  [[nodiscard]] RoadQuery road_query(const Pose& T_key_now) const;
  [[nodiscard]] std::optional<double> disputed_speed(const KeyframeView& view);
  void take_speed(double speed_m_s, FrameOutcome& outcome);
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
  bool began_scaled_;
  std::int64_t began_ns_;
  /// The share of the covariance inflation that is left: 1 for a rig of which nothing has been learnt.
  double inflation_;
  /// The same of the lens's radial term.
  double barrel_doubt_;
  /// The doubt in the height's logarithm that the window has not been given yet.
  double held_height_variance_;
  /// The last start that is known to be sane.
  WindowStart sane_;
  WindowSigmas sigmas_;
  Vector3d starting_up_;
  SlidingWindow window_;
  /// The newest solved frame, which may have left the window again.
  WindowFrame latest_;
  std::shared_ptr<const Pyramid> key_image_;
  std::int64_t key_stamp_ns_ = 0;
  std::int64_t tracked_ns_ = 0;
  std::int64_t sighted_ns_ = 0;
  bool blind_ = false;
  bool has_moved_ = false;
  bool has_streamed_ = false;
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
