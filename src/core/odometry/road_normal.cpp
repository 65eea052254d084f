#include "core/odometry/road_normal.hpp"

#include <Eigen/Cholesky>
#include "core/tracking/two_view.hpp"

namespace wayfix {
namespace {

struct RoadNormalParameters {
  /// The plane is sought below this share of the picture's height.
  double road_below_share = 0.6;
  /// RANSAC takes so many samples, which allows for half outliers.
  int samples = 40;
  /// The plane needs so many inliers.
  std::size_t fewest_points = 25;
  /// They lie within this disparity: a little over a stereo match's sigma.
  double tolerance_px = 0.7;
  /// The mean normals of two stretches of this length are compared.
  double half_m = 8;
  /// The road is bent if they differ by this: a crest with a radius of 2.3 km.
  double bend_rad = 0.2 * kDegree;
  /// An even road's common normal follows the measured ones over this distance, more slowly than an odometry
  /// drifts.
  double follows_m = 1000;
};
constexpr RoadNormalParameters kRoadNormal;

}  // namespace

// On a plane, the inverse depth is linear in the ray: plane . (x, y, 1).
std::optional<Vector3d> measure_road_normal(const FeatureTracker& tracker, const Pose& T_cam1_cam0) {
  const double tolerance = kRoadNormal.tolerance_px / (tracker.camera().fx * T_cam1_cam0.translation.norm());
  const Matrix3d rotation = T_cam1_cam0.rotation.toRotationMatrix();
  std::vector<std::pair<Vector3d, double>> points;
  std::vector<std::size_t> low;
  for (const Track& track : tracker.tracks()) {
    const std::optional<Vector2d> ray =
        track.stereo_ray ? to_ray(tracker.camera(), track.pixel) : std::nullopt;
    if (!ray) continue;
    if (track.pixel.y() > kRoadNormal.road_below_share * tracker.camera().height)
      low.push_back(points.size());
    points.emplace_back(ray->homogeneous(), epipolar_fit(rotation, T_cam1_cam0.translation,
                                                         {*ray, track.stereo_ray.value_or(*ray)})
                                                .inverse_depth);
  }
  if (low.size() < kRoadNormal.fewest_points) return std::nullopt;
  // The bottom of the picture is road for a car and for a drone, so the plane is sought there.
  Vector3d plane = Vector3d::Zero();
  std::size_t most = 0;
  for (std::size_t i = 0; i < kRoadNormal.samples; ++i) {
    Matrix3d rays;
    Vector3d depths;
    for (int k = 0; k < 3; ++k) {
      const auto& [ray, depth] = points[low[(i * (7 + 24 * k) + k * low.size() / 3) % low.size()]];
      rays.row(k) = ray;
      depths[k] = depth;
    }
    const Vector3d guess = rays.inverse() * depths;
    std::size_t count = 0;
    for (const std::size_t k : low)
      count += std::abs(guess.dot(points[k].first) - points[k].second) < tolerance ? 1 : 0;
    if (count > most) std::tie(most, plane) = std::pair(count, guess);
  }
  if (most < kRoadNormal.fewest_points || 2 * most < low.size()) return std::nullopt;
  for (int iteration = 0; iteration < 5; ++iteration) {
    Matrix3d normal = Matrix3d::Zero();
    Vector3d sum = Vector3d::Zero();
    for (const auto& [ray, depth] : points) {
      const double weight = square(std::max(0.0, 1 - square((plane.dot(ray) - depth) / (3 * tolerance))));
      normal += weight * ray * ray.transpose();
      sum += weight * ray * depth;
    }
    plane = normal.ldlt().solve(sum);
  }
  return plane.allFinite() ? std::optional<Vector3d>(-plane.normalized()) : std::nullopt;
}

void CommonNormal::follow(const Vector3d& measured, const Vector3d& turned, double moved_m) {
  free_ = recent_.empty() ? Point{0, measured} : Point{free_.at_m + moved_m, free_.normal + turned};
  if (moved_m > 0.01 || recent_.empty()) recent_.push_back(free_);
  while (recent_.size() > 2 && free_.at_m - recent_[1].at_m >= 2 * kRoadNormal.half_m) recent_.pop_front();
  if (free_.at_m < 2 * kRoadNormal.half_m) return;
  const auto mean_of = [&](std::size_t first, std::size_t end) {
    Point mean;
    const auto count = static_cast<double>(end - first);
    for (std::size_t i = first; i < end; ++i)
      mean = {mean.at_m + recent_[i].at_m / count, mean.normal + recent_[i].normal / count};
    return mean;
  };
  const Point older = mean_of(0, recent_.size() / 2);
  const Point newer = mean_of(recent_.size() / 2, recent_.size());
  const double bend = (newer.normal - older.normal).norm();
  const auto carried_to = [&](const Point& point) -> Vector3d {
    return (anchored_ + point.normal - anchor_.normal - drift_per_m_ * (point.at_m - anchor_.at_m))
        .normalized();
  };
  if (!is_even_) {
    is_even_ = bend < kRoadNormal.bend_rad / 2;
    common_ = carried_to(is_even_ ? newer : free_);
    if (is_even_) anchor_ = newer;
    if (is_even_) anchored_ = common_;
  } else if (bend < kRoadNormal.bend_rad) {
    common_ = (common_ + (anchored_ + newer.normal - anchor_.normal - common_) *
                             std::min(1.0, moved_m / kRoadNormal.follows_m))
                  .normalized();
    // What turned while the road was even is the odometry's drift.
    if (older.at_m > anchor_.at_m + 4 * kRoadNormal.half_m)
      drift_per_m_ = (older.normal - anchor_.normal) / (older.at_m - anchor_.at_m);
  } else {  // The bend began before it showed, so it is followed from the oldest point.
    is_even_ = false;
    anchor_ = mean_of(0, 1 + recent_.size() / 4);
    anchored_ = common_;
    common_ = carried_to(free_);
  }
}

}  // namespace wayfix
