#include "pipeline/places/pose_solvers.hpp"

#include <utility>
#include "pipeline/places/sightings.hpp"

#include <Eigen/Cholesky>
#include <opencv2/calib3d.hpp>

namespace wayfix {
namespace {

constexpr std::size_t kFewestPairs = 10;
constexpr double kRansacConfidence = 0.999;

// OpenCV ends with a linear fit to all inliers, which distant points can throw some pixels off. Seen from so
// near a start, a point's depth has no bearing on its ray.
Resection refined(const std::vector<PointRay>& pairs, const Pose& start, double pixel) {
  std::vector<ViewSighting> sightings;
  for (const auto& [point, ray] : pairs) {
    const double depth_m = std::abs((start.inverse() * point).z());
    sightings.push_back({start.translation, (point - start.translation) / depth_m, depth_m, ray});
  }
  const SightedPose fitted = fit_sightings(sightings, start, pixel);
  Resection result{fitted.T_world_cam};
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    if (fitted.fits[i]) result.inliers.push_back(i);
  }
  return result;
}

}  // namespace

std::optional<Resection> resect(const std::vector<PointRay>& pairs, double pixel) {
  constexpr double kTolerancePx = 4;
  constexpr int kMostSamples = 1000;
  if (pairs.size() < kFewestPairs) return std::nullopt;
  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> pixels;
  for (const auto& [point, ray] : pairs) {
    points.emplace_back(point.x(), point.y(), point.z());
    pixels.emplace_back(ray.x(), ray.y());
  }
  cv::Vec3d turn;
  cv::Vec3d shift;
  try {
    if (!cv::solvePnPRansac(points, pixels, cv::Matx33d::eye(), cv::noArray(), turn, shift, false,
                            kMostSamples, static_cast<float>(kTolerancePx * pixel), kRansacConfidence,
                            cv::noArray(), cv::SOLVEPNP_AP3P))
      return std::nullopt;
  } catch (const cv::Exception&) {
    return std::nullopt;  // The points are degenerate.
  }
  Resection result =
      refined(pairs, Pose{exp_rotation(Vector3d(turn.val)), Vector3d(shift.val)}.inverse(), pixel);
  if (result.inliers.size() < kFewestPairs || !result.T_world_cam.translation.allFinite())
    return std::nullopt;
  return result;
}

std::optional<Pose> relative_pose(const ImageFeatures& first, const ImageFeatures& second,
                                  std::vector<Match>& matches) {
  constexpr double kTolerancePx = 1.5;
  constexpr int kMostSamples = 200;
  constexpr double kFarthest = 1e4;
  std::vector<cv::Point2d> from;
  std::vector<cv::Point2d> to;
  for (const Match& match : matches) {
    from.emplace_back(first.rays[match.first].x(), first.rays[match.first].y());
    to.emplace_back(second.rays[match.second].x(), second.rays[match.second].y());
  }
  const std::vector<Match> given = std::exchange(matches, {});
  if (given.size() < kFewestPairs) return std::nullopt;
  std::vector<std::uint8_t> fits;
  const cv::Mat essential =
      cv::findEssentialMat(from, to, cv::Matx33d::eye(), cv::RANSAC, kRansacConfidence,
                           kTolerancePx / std::min(first.focal_px, second.focal_px), kMostSamples, fits);
  if (essential.rows != 3) return std::nullopt;
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (fits[i] != 0) matches.push_back(given[i]);
  }
  cv::Matx33d rotation;
  cv::Vec3d shift;
  cv::recoverPose(essential, from, to, cv::Matx33d::eye(), rotation, shift, kFarthest, fits);
  return Pose{Quaterniond(Matrix3d(Matrix3d(rotation.val).transpose())), Vector3d(shift.val)}.inverse();
}

std::optional<Vector3d> triangulate(const std::vector<PosedRay>& rays, double least_angle, double tolerance) {
  std::vector<Vector3d> directions;
  double least_cosine = 1;
  for (const auto& [pose, ray] : rays) {
    directions.push_back(pose.rotation * ray.homogeneous().normalized());
    for (const Vector3d& other : directions)
      least_cosine = std::min(least_cosine, other.dot(directions.back()));
  }
  if (least_cosine > std::cos(least_angle)) return std::nullopt;
  // The second pass weighs each ray by its distance, so that it is angles that count.
  Vector3d point = Vector3d::Zero();
  for (const bool is_weighed : {false, true}) {
    Matrix3d normal = Matrix3d::Zero();
    Vector3d sum = Vector3d::Zero();
    for (std::size_t i = 0; i < rays.size(); ++i) {
      const Vector3d& centre = rays[i].T_world_cam.translation;
      const Matrix3d across = (Matrix3d::Identity() - directions[i] * directions[i].transpose()) /
                              (is_weighed ? (point - centre).squaredNorm() + 1e-9 : 1);
      normal += across;
      sum += across * centre;
    }
    point = normal.ldlt().solve(sum);
  }
  for (const auto& [pose, ray] : rays) {
    if (!(ray_error(pose.inverse() * point, ray) < tolerance)) return std::nullopt;
  }
  return point;
}

}  // namespace wayfix
