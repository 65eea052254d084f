#pragma once

#include <algorithm>
#include "pipeline/places/features.hpp"

namespace wayfix {

/// How far a point in the camera's frame is from a ray. Infinite behind the camera.
inline double ray_error(const Vector3d& seen, const Vector2d& ray) {
  return seen.z() > 0 ? (seen.hnormalized() - ray).norm() : HUGE_VAL;
}

/// Those with the most matches first.
template <class Iterator>
void sort_by_matches(Iterator first, Iterator last) {
  std::stable_sort(first, last,
                   [](const auto& a, const auto& b) { return a.matches.size() > b.matches.size(); });
}

/// A point, and the ray on which a camera sees it.
struct PointRay {
  Vector3d point;
  Vector2d ray;
};

struct Resection {
  Pose T_world_cam;
  std::vector<std::size_t> inliers;
};

/// PnP with RANSAC, then least squares on the inliers. `pixel` is a pixel's size in a ray.
std::optional<Resection> resect(const std::vector<PointRay>& pairs, double pixel);

/// The motion between two images, with a translation of unit length. Matches that do not fit it are removed.
std::optional<Pose> relative_pose(const ImageFeatures& first, const ImageFeatures& second,
                                  std::vector<Match>& matches);

/// A ray from a camera with a known pose.
struct PosedRay {
  Pose T_world_cam;
  Vector2d ray;
};

/// The point nearest to the rays. Empty unless they diverge by `least_angle`, and it is within `tolerance` of
/// each.
std::optional<Vector3d> triangulate(const std::vector<PosedRay>& rays, double least_angle, double tolerance);

}  // namespace wayfix
