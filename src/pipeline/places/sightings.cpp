#include "pipeline/places/sightings.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

namespace wayfix {
namespace {

struct SightingParameters {
  /// Of a corner, matched across some metres.
  double sigma_px = 1.2;
  /// Of an inverse depth: half a pixel over a stereo rig's base, or over some metres of driving ten degrees
  /// from the feature. Its share is that of the base's own error.
  double inverse_depth_sigma = 0.001;
  double depth_share = 0.02;
  /// A feature with no depth is at least this far, and this sigma leaves it free along its line.
  double nearest_m = 2;
  double free_inverse_depth_sigma = 10;
  /// No feature is matched at more than this many times its size.
  double most_magnified = 5;
  /// In sigmas. A false match meets a line far more easily than a point.
  double point_gate = 3.3;
  double line_gate = 2;
  /// The first iterations take in what a rough start misses by this many gates.
  double widening = 5;
  int iterations = 6;
  /// How many of the depths are tried for a distance.
  std::size_t most_trials = 40;
};
constexpr SightingParameters kSighting;

struct Misfit {
  /// In sigmas, and against the position in the world and the turn in the camera.
  Vector2d residual;
  Eigen::Matrix<double, 2, 6> jacobian;
  /// Above one, the sighting does not fit.
  double gates = 0;
};

// The inverse depth at which a feature comes nearest to its ray.
double best_inverse_depth(const Vector3d& at_infinity, const Vector3d& base, const Vector2d& ray) {
  const Vector2d slope = base.head<2>() - ray * base.z();
  return -slope.dot(at_infinity.head<2>() - ray * at_infinity.z()) / (slope.squaredNorm() + 1e-12);
}

// A depth's error moves a feature along its epipolar line, the more the farther the camera is from the view.
std::optional<Misfit> misfit_of(const ViewSighting& sighting, const Pose& T_world_cam, double pixel) {
  const Matrix3d R_cam_world = T_world_cam.rotation.conjugate().toRotationMatrix();
  const Vector3d at_infinity = R_cam_world * sighting.direction;
  const Vector3d base = R_cam_world * (sighting.origin - T_world_cam.translation);
  const double best = best_inverse_depth(at_infinity, base, sighting.ray);
  const double inverse_depth =
      sighting.depth_m ? 1 / *sighting.depth_m : std::clamp(best, 0.0, 1 / kSighting.nearest_m);
  const Vector3d seen = at_infinity + inverse_depth * base;
  if (seen.z() < 1 / kSighting.most_magnified) return std::nullopt;
  Eigen::Matrix<double, 2, 3> projection;
  projection << Matrix2d::Identity(), -seen.hnormalized();
  projection /= seen.z();
  const Vector2d along =
      projection * base *
      (!sighting.depth_m && inverse_depth == best
           ? kSighting.free_inverse_depth_sigma
           : std::hypot(kSighting.inverse_depth_sigma, kSighting.depth_share * inverse_depth));
  // Half of the error is the view's, and is magnified where the camera is nearer.
  const double variance = square(kSighting.sigma_px * pixel) * (1 + std::max(1.0, 1 / square(seen.z()))) / 2;
  const Eigen::LLT<Matrix2d> noise(variance * Matrix2d::Identity() + along * along.transpose());
  Misfit misfit{noise.matrixL().solve(sighting.ray - seen.hnormalized())};
  misfit.jacobian << -inverse_depth * projection * R_cam_world, projection * hat(seen);
  noise.matrixL().solveInPlace(misfit.jacobian);
  misfit.gates = misfit.residual.norm() / (sighting.depth_m ? kSighting.point_gate : kSighting.line_gate);
  return misfit;
}

// One step of Gauss-Newton with a Cauchy loss.
void improve(const std::vector<ViewSighting>& sightings, double pixel, double gates, SightedPose& pose) {
  using Matrix6 = Eigen::Matrix<double, 6, 6>;
  Matrix6 information = 1e-6 * Matrix6::Identity();
  Eigen::Matrix<double, 6, 1> gradient = Eigen::Matrix<double, 6, 1>::Zero();
  pose.fits.clear();
  for (const ViewSighting& sighting : sightings) {
    const std::optional<Misfit> misfit = misfit_of(sighting, pose.T_world_cam, pixel);
    pose.fits.push_back(misfit && misfit->gates < gates);
    if (!misfit || !pose.fits.back()) continue;
    const double weight = 1 / (1 + misfit->residual.squaredNorm());
    information += weight * misfit->jacobian.transpose() * misfit->jacobian;
    gradient += weight * misfit->jacobian.transpose() * misfit->residual;
  }
  const Matrix6 covariance = information.llt().solve(Matrix6::Identity());
  const Eigen::Matrix<double, 6, 1> step = covariance * gradient;
  pose.T_world_cam = {pose.T_world_cam.rotation * exp_rotation(step.tail<3>()),
                      pose.T_world_cam.translation + step.head<3>()};
  pose.covariance = covariance.topLeftCorner<3, 3>();
}

}  // namespace

SightedPose fit_sightings(const std::vector<ViewSighting>& sightings, const Pose& start, double pixel) {
  SightedPose pose{start};
  for (const double gates : {kSighting.widening, 1.0}) {
    for (int i = 0; i < kSighting.iterations; ++i) improve(sightings, pixel, gates, pose);
  }
  return pose;
}

std::optional<Pose> at_agreed_distance(const std::vector<ViewSighting>& sightings, const Pose& T_world_cam,
                                       const Vector3d& origin, double pixel) {
  const Quaterniond R_cam_world = T_world_cam.rotation.conjugate();
  const Vector3d way = T_world_cam.translation - origin;
  std::optional<Pose> best;
  double least_cost = 0;
  std::vector<ViewSighting> points;
  std::copy_if(sightings.begin(), sightings.end(), std::back_inserter(points),
               [](const ViewSighting& sighting) { return sighting.depth_m.has_value(); });
  for (std::size_t i = 0; i < points.size(); i += 1 + points.size() / kSighting.most_trials) {
    const ViewSighting& tried = points[i];
    // With the point in the place of infinity, the distance takes that of the inverse depth.
    const Vector3d point = tried.origin + tried.depth_m.value() * tried.direction - origin;
    const Pose pose{T_world_cam.rotation,
                    origin + way * best_inverse_depth(R_cam_world * point, R_cam_world * -way, tried.ray)};
    double cost = 0;
    for (const ViewSighting& sighting : sightings) {
      const std::optional<Misfit> misfit = misfit_of(sighting, pose, pixel);
      cost += std::min(misfit ? misfit->gates : kSighting.widening, kSighting.widening);
    }
    if (!best || cost < least_cost) {
      best = pose;
      least_cost = cost;
    }
  }
  return best;
}

}  // namespace wayfix
