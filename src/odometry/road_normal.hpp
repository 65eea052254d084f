#pragma once

#include <deque>
#include "odometry/window_state.hpp"
#include "tracking/feature_tracker.hpp"

namespace wayfix {

/// The road's normal in cam0's frame, from the tracks that both cameras see; empty unless most lie on one
/// plane.
std::optional<Vector3d> measure_road_normal(const FeatureTracker& tracker, const Pose& T_cam1_cam0);

/// The normal that all keyframes' roads are held to. It is the mean over the first ones, and then drifts only
/// slowly, so that the odometry's own drift is bent back. A hill turns the road far faster than that drift
/// does: the normal is then let go until the road is even again.
class CommonNormal {
 public:
  /// Takes a keyframe's normal in the window's world, `moved_m` after the last.
  void follow(const Vector3d& measured, double moved_m);
  /// Empty while it is let go.
  [[nodiscard]] std::optional<Vector3d> held() const {
    return is_held_ ? std::optional(common_) : std::nullopt;
  }

 private:
  /// Over the last few metres, each with the distance driven.
  std::deque<std::pair<double, Vector3d>> recent_;
  double driven_m_ = 0;
  Vector3d common_ = Vector3d::UnitZ();
  bool is_held_ = false;
};

}  // namespace wayfix
