#pragma once

#include <vector>

#include "core/geometry/rotation.hpp"

namespace wayfix {

/// The rays of one point in an earlier and a later view.
struct RayPair {
  Vector2d before;
  Vector2d after;
};

/// How a pair of rays sits with a motion of the camera.
struct EpipolarFit {
  /// The later ray's distance from the epipolar line, and how far along it from the point at infinity.
  double across = 0;
  double along = 0;
  /// Of the point in the earlier view, in the unit of the translation. Negative behind the camera.
  double inverse_depth = 0;
  /// How far the later ray moves per unit of inverse depth.
  double leverage = 0;

  /// Nothing that stands still flows towards where the camera is heading, but overtaking traffic does.
  [[nodiscard]] double error() const { return std::hypot(across, std::min(along, 0.0)); }
};

EpipolarFit epipolar_fit(const Matrix3d& R_after_before, const Vector3d& translation, const RayPair& pair);

/// A predicted motion, and how far the true one may turn from it and head away from it.
struct MotionGuess {
  Pose T_after_before;
  double rotation_limit = 30 * kDegree;
  double direction_limit = 2 * kPi;
};

struct TwoView {
  /// The translation has unit length.
  Pose T_after_before;
  std::vector<bool> inliers;
  int inlier_count = 0;
};

/// The motion between two views by RANSAC. Each sample of five is solved by Gauss-Newton from `guess`,
/// which a vehicle's small rotations allow. The limits keep a bus that fills the view from winning.
TwoView estimate_two_view(const std::vector<RayPair>& pairs, const MotionGuess& guess, double tolerance);

}  // namespace wayfix
