#pragma once

#include "core/road_view/frame_turn.hpp"
#include "core/road_view/own_lane.hpp"
#include "core/road_view/road_speed.hpp"
#include "core/road_view/vanishing_point.hpp"

namespace wayfix {

/// What a RoadView is to measure.
struct RoadViewJobs {
  bool speed = true;
  bool lanes = true;
};

/// The road seen from above, through a camera of which nothing is known but which way is down. It finds the
/// vanishing point, which fixes the horizon, follows the body's pitching about it, measures the speed, and
/// follows the painted lines.
class RoadView {
 public:
  explicit RoadView(const RoadViewJobs& jobs = {}) : jobs_(jobs) {}

  /// Takes the tracker's current image, `interval_s` after the last. `down_cam` is the usual vertical, and
  /// may be off by some degrees. A camera that looks aside has no road ahead, and gives only its turn.
  void look(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam,
            bool looks_aside = false);

  /// The direction of the road in the camera's frame; empty until it has been found.
  [[nodiscard]] std::optional<Vector3d> ahead() const;
  /// Of the last image.
  [[nodiscard]] const FrameTurn& turn() const { return turn_; }
  [[nodiscard]] const std::optional<RoadSpeed>& speed() const { return speed_; }
  [[nodiscard]] const OwnLane& lane() const { return lane_; }
  [[nodiscard]] const std::optional<OwnLane::Side>& crossed() const { return crossed_; }
  /// The vehicle has mostly driven away from what the camera sees.
  [[nodiscard]] bool looks_back() const { return ahead_heights_ < 0; }
  [[nodiscard]] const RoadViewJobs& jobs() const { return jobs_; }
  /// The road's frame in the camera's: x to the right, y down, z ahead.
  [[nodiscard]] const Matrix3d& axes() const { return R_cam_road_; }
  /// Points of a line in the camera's frame, from near to far, as far as the road is seen.
  [[nodiscard]] std::vector<Vector3d> trace(const PaintedLine& line) const;

 private:
  void follow_horizon(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam);
  void follow_lines(double interval_s);

  RoadViewJobs jobs_;
  VanishingPoint vanishing_;
  FrameTurn turn_;
  Vector3d turn_rate_ = Vector3d::Zero();
  /// Since the lines were last sought.
  double unsought_s_ = HUGE_VAL;
  /// How far the camera is pitched up from its usual attitude to the road, and the variance of that.
  double pitch_rad_ = 0;
  double pitch_variance_ = 0;
  /// How far it has rolled to the right.
  double roll_rad_ = 0;
  /// The share of tracks that have lately streamed outwards, less those that streamed inwards.
  double streaming_ = 0;
  double looked_s_ = 0;
  /// Since the road last came towards the camera at speed, and how far it has on balance.
  double unapproached_s_ = 0;
  double ahead_heights_ = 0;
  /// The grid is laid anew whenever the vanishing point is found anew.
  int grid_finds_ = 0;
  Matrix3d R_cam_road_ = Matrix3d::Identity();
  RoadGrid grid_;
  TopView view_;
  RoadSpeedometer speedometer_;
  std::optional<RoadSpeed> speed_;
  PaintedLines lines_;
  OwnLane lane_;
  std::optional<OwnLane::Side> crossed_;
  /// Since the lines were last followed.
  double unfollowed_s_ = 0;
};

}  // namespace wayfix
