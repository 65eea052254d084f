#pragma once

#include <optional>
#include <vector>
#include "core/geometry/rotation.hpp"

// A camera's pose from the features that it shares with views of known pose, whether or not they have a
// depth.

namespace wayfix {

/// A feature of the query that a view shows too.
struct ViewSighting {
  /// The view's centre, and the way from there to the feature at a depth of one.
  Vector3d origin;
  Vector3d direction;
  /// Without one, the feature is known only to lie on its epipolar line.
  std::optional<double> depth_m;
  /// In the query.
  Vector2d ray;
};

struct SightedPose {
  Pose T_world_cam;
  /// Of the position.
  Matrix3d covariance;
  /// Of each sighting.
  std::vector<bool> fits;
};

/// Robust least squares from a start that may be some pixels off. `pixel` is a pixel's size in a ray.
SightedPose fit_sightings(const std::vector<ViewSighting>& sightings, const Pose& start, double pixel);

/// Two views give the camera's attitude and its direction from `origin`: `T_world_cam` is one metre along it.
/// This moves it to that distance, of those that the depths give, at which most sightings fit. Empty if there
/// is no depth.
std::optional<Pose> at_agreed_distance(const std::vector<ViewSighting>& sightings, const Pose& T_world_cam,
                                       const Vector3d& origin, double pixel);

}  // namespace wayfix
