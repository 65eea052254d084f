#include "odometry/road_normal.hpp"

#include <Eigen/Cholesky>
#include "tracking/two_view.hpp"

namespace wayfix {

// On a plane, the inverse depth is linear in the ray: plane . (x, y, 1).
std::optional<Vector3d> measure_road_normal(const FeatureTracker& tracker, const Pose& T_cam1_cam0) {
  constexpr std::size_t kFewest = 25;
  constexpr int kSamples = 40;
  constexpr double kTolerancePx = 0.7;
  const double tolerance = kTolerancePx / (tracker.camera().fx * T_cam1_cam0.translation.norm());
  const Matrix3d rotation = T_cam1_cam0.rotation.toRotationMatrix();
  std::vector<std::pair<Vector3d, double>> points;
  std::vector<std::size_t> low;
  for (const Track& track : tracker.tracks()) {
    const std::optional<Vector2d> ray =
        track.stereo_ray ? to_ray(tracker.camera(), track.pixel) : std::nullopt;
    if (!ray) continue;
    if (track.pixel.y() > 0.6 * tracker.camera().height) low.push_back(points.size());
    points.emplace_back(ray->homogeneous(), epipolar_fit(rotation, T_cam1_cam0.translation,
                                                         {*ray, track.stereo_ray.value_or(*ray)})
                                                .inverse_depth);
  }
  if (low.size() < kFewest) return std::nullopt;
  // The bottom of the picture is road for a car and for a drone, so the plane is sought there.
  Vector3d plane = Vector3d::Zero();
  std::size_t most = 0;
  for (std::size_t i = 0; i < kSamples; ++i) {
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
  if (most < kFewest || 2 * most < low.size()) return std::nullopt;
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

void CommonNormal::follow(const Vector3d& measured, double moved_m) {
  constexpr double kEvenM = 10;
  constexpr double kFollowsM = 300;
  constexpr double kBendRad = 0.25 * kDegree;
  driven_m_ += moved_m;
  if (moved_m > 0.01 || recent_.empty()) recent_.emplace_back(driven_m_, measured);
  const bool is_full = driven_m_ - recent_.front().first >= kEvenM;
  std::array<Vector3d, 2> halves{Vector3d::Zero(), Vector3d::Zero()};
  for (const auto& [at_m, normal] : recent_) halves[driven_m_ - at_m < kEvenM / 2 ? 1 : 0] += normal;
  while (recent_.size() > 1 && driven_m_ - recent_[1].first >= kEvenM) recent_.pop_front();
  const double bend = (halves[1].normalized() - halves[0].normalized()).norm();
  if (is_held_) {
    is_held_ = bend < kBendRad && (halves[1].normalized() - common_).norm() < 3 * kBendRad;
    common_ = (common_ + (measured - common_) * std::min(1.0, moved_m / kFollowsM)).normalized();
  } else if (is_full && bend < kBendRad / 3) {
    common_ = (halves[0] + halves[1]).normalized();
    is_held_ = true;
  }
}

}  // namespace wayfix
