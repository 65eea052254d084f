#pragma once

#include <deque>

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// What the steps so far hold that a start depends on. A start is made again when this grows.
struct StartEvidence {
  /// By an IMU, an odometry or the wheels.
  bool senses_motion = false;
  bool has_imu = false;
  bool has_speedometer = false;
  bool odometry_moved = false;
  bool odometry_knows_up = false;
  /// The fixes have moved far enough to give an odometry in no unit its scale.
  bool has_scale = false;
  /// The first fix that can anchor the drive.
  std::optional<GnssFix> anchor;
  /// 1 once a pose fix anchors the drive, and 2 once several give its scale.
  int pose_fixes = 0;

  [[nodiscard]] bool can_anchor() const { return anchor || pose_fixes > 0; }

  [[nodiscard]] int count() const;
};

StartEvidence start_evidence(const std::deque<Step>& steps);

/// Hypotheses for the node that ends the first step. Between them they cover every heading, mounting
/// and speed that the steps leave open, each narrowly enough to be linear.
Hypotheses seed_hypotheses(const std::deque<Step>& steps);

/// One hypothesis around a state that a search has found.
Hypotheses seed_at(const NavState& state, const std::deque<Step>& steps);

/// One around the solution of an earlier pass over these steps, with the covariance of its position.
Hypotheses seed_from_solution(NavState state, const Matrix2d& covariance, const std::deque<Step>& steps);

}  // namespace wayfix
