#pragma once

#include "core/road_view/frame_turn.hpp"
#include "core/road_view/painted_lines.hpp"
#include "core/road_view/road_speed.hpp"
#include "core/road_view/vanishing_point.hpp"

namespace wayfix {

/// The road seen from above, through a camera of which nothing is known but which way is down. It finds the
/// vanishing point, which fixes the horizon, follows the body's pitching about it, and measures the speed.
class RoadView {
 public:
  /// Takes the tracker's current image, `interval_s` after the last. `down_cam` is the usual vertical, and
  /// may be off by some degrees.
  void look(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam);

  /// The direction of the road in the camera's frame; empty until it has been found.
  [[nodiscard]] std::optional<Vector3d> ahead() const;
  /// Of the last image.
  [[nodiscard]] const FrameTurn& turn() const { return turn_; }
  [[nodiscard]] const std::optional<RoadSpeed>& speed() const { return speed_; }
  [[nodiscard]] const TopView& view() const { return view_; }
  [[nodiscard]] const PaintedLines& lines() const { return lines_; }

 private:
  void follow_horizon(const FeatureTracker& tracker, double interval_s, const Vector3d& down_cam);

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
  /// The grid is laid anew whenever the vanishing point is found anew.
  int grid_finds_ = 0;
  RoadGrid grid_;
  TopView view_;
  RoadSpeedometer speedometer_;
  std::optional<RoadSpeed> speed_;
  PaintedLines lines_;
};

}  // namespace wayfix
