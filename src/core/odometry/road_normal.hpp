#pragma once

#include <deque>
#include "core/odometry/window_state.hpp"
#include "core/tracking/feature_tracker.hpp"

namespace wayfix {

/// The road's normal in cam0's frame, from the tracks that both cameras see; empty unless most lie on one
/// plane.
std::optional<Vector3d> measure_road_normal(const FeatureTracker& tracker, const Pose& T_cam1_cam0);

/// The normal that keyframes are held to. Where the road is even it hardly moves, so the odometry's own drift
/// is bent back. A hill turns the road far faster than that drift does, and is followed.
/// It is the pavement paper's constraint, R_world_body * measured normal = common normal, with hills allowed
/// for.
class CommonNormal {
 public:
  /// Takes a keyframe's normal in the window's world, `moved_m` after the last. `turned` is its change since
  /// the last, as the cameras see it before this keyframe is held: the held normals would hide any hill.
  void follow(const Vector3d& measured, const Vector3d& turned, double moved_m);
  /// Empty over the first metres.
  [[nodiscard]] std::optional<Vector3d> held() const {
    return common_.isZero() ? std::nullopt : std::optional(common_);
  }

 private:
  struct Point {
    double at_m = 0;
    Vector3d normal = Vector3d::Zero();
  };

  /// The sum of the changes: the normal as an odometry that is not held would have it.
  Point free_;
  std::deque<Point> recent_;
  /// Where the road last became even or began to bend, and the common normal there.
  Point anchor_;
  Vector3d anchored_ = Vector3d::Zero();
  Vector3d drift_per_m_ = Vector3d::Zero();
  Vector3d common_ = Vector3d::Zero();
  bool is_even_ = false;
};

}  // namespace wayfix
