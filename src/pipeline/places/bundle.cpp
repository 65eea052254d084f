#include "pipeline/places/bundle.hpp"

#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <Eigen/Cholesky>
#include "pipeline/places/least_squares.hpp"
#include "pipeline/places/pose_solvers.hpp"

namespace wayfix {
namespace {

struct SightCost {
  Bundle::Sight sight;

  template <class T>
  bool operator()(const T* rotation, const T* position, const T* point, T* residual) const {
    Vector3<T> seen = Eigen::Quaternion<T>(rotation).conjugate() * (Vector3<T>(point) - Vector3<T>(position));
    if (sight.T_cam_station)
      seen = sight.T_cam_station->rotation.cast<T>() * seen + sight.T_cam_station->translation.cast<T>();
    const T depth = seen.z() > T(1e-3) ? seen.z() : T(1e-3);
    for (int i = 0; i < 2; ++i) residual[i] = (seen[i] / depth - sight.ray[i]) * sight.focal_px;
    return true;
  }
};

}  // namespace

std::size_t Bundle::triangulate_all(double least_angle, double tolerance_px) {
  std::size_t count = 0;
  std::vector<PosedRay> rays;
  for (Point& point : points) {
    rays.clear();
    double focal_px = 1e9;
    for (const Sight& sight : point.sights) {
      rays.push_back(
          {stations[sight.station].T_world_cam * sight.T_cam_station.value_or(Pose()).inverse(), sight.ray});
      focal_px = std::min(focal_px, sight.focal_px);
    }
    point.at = triangulate(rays, least_angle, tolerance_px / focal_px);
    count += point.at ? 1 : 0;
  }
  return count;
}

void Bundle::adjust(Loss loss, int iterations) {
  constexpr double kTukeyPx = 3;
  ceres::CauchyLoss cauchy(1);
  ceres::TukeyLoss tukey(kTukeyPx);
  ceres::EigenQuaternionManifold rotations;
  ceres::Problem problem(borrowing_problem());
  for (Station& station : stations) {
    double* rotation = station.T_world_cam.rotation.coeffs().data();
    double* position = station.T_world_cam.translation.data();
    problem.AddParameterBlock(rotation, 4, &rotations);
    problem.AddParameterBlock(position, 3);
    if (station.prior)
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<PriorCost, 6, 4, 3>(new PriorCost{*station.prior}), nullptr,
          rotation, position);
    if (!station.is_fixed) continue;
    problem.SetParameterBlockConstant(rotation);
    problem.SetParameterBlockConstant(position);
  }
  for (Point& point : points) {
    if (!point.at) continue;
    double* at = point.at->data();
    for (const Sight& sight : point.sights) {
      Pose& pose = stations[sight.station].T_world_cam;
      problem.AddResidualBlock(new ceres::AutoDiffCostFunction<SightCost, 2, 4, 3, 3>(new SightCost{sight}),
                               loss == Loss::kTukey ? static_cast<ceres::LossFunction*>(&tukey) : &cauchy,
                               pose.rotation.coeffs().data(), pose.translation.data(), at);
    }
  }
  solve_quietly(problem, ceres::DENSE_SCHUR, iterations);
}

double Bundle::error_px(const Point& point, const Sight& sight) const {
  if (!point.at) return HUGE_VAL;
  const Vector3d seen =
      sight.T_cam_station.value_or(Pose()) * (stations[sight.station].T_world_cam.inverse() * *point.at);
  return ray_error(seen, sight.ray) * sight.focal_px;
}

Eigen::Matrix<double, 6, 6> Bundle::covariance_of(std::size_t station, double tolerance_px) const {
  // Of a corner that is matched across many metres, with a lens that is known from its tags alone.
  constexpr double kSigmaPx = 1.5;
  const Eigen::Index size = 6 * std::ssize(stations);
  Eigen::MatrixXd information = 1e-9 * Eigen::MatrixXd::Identity(size, size);
  for (Eigen::Index i = 0; i < std::ssize(stations); ++i) {
    if (const std::optional<Prior>& prior = stations[i].prior) {
      information.diagonal().segment<3>(6 * i) += prior->position_sigma_m.cwiseAbs2().cwiseInverse();
      information.diagonal().segment<3>(6 * i + 3) += prior->attitude_sigma_rad.cwiseAbs2().cwiseInverse();
    }
  }
  Eigen::MatrixX3d shared(size, 3);
  for (const Point& point : points) {
    if (!point.at) continue;
    const Vector3d& place = *point.at;
    Matrix3d own = 1e-9 * Matrix3d::Identity();
    shared.setZero();
    for (const Sight& sight : point.sights) {
      if (error_px(point, sight) > tolerance_px) continue;
      const Pose& pose = stations[sight.station].T_world_cam;
      const Vector3d arm = place - pose.translation;
      const Vector3d seen = pose.rotation.conjugate() * arm;
      Eigen::Matrix<double, 2, 3> by_point;
      by_point << Matrix2d::Identity(), -seen.hnormalized();
      by_point *= pose.rotation.conjugate().toRotationMatrix() * sight.focal_px / (kSigmaPx * seen.z());
      Eigen::Matrix<double, 2, 6> by_pose;
      by_pose << -by_point, by_point * hat(arm);
      const auto at = static_cast<Eigen::Index>(6 * sight.station);
      information.block<6, 6>(at, at) += by_pose.transpose() * by_pose;
      shared.middleRows<6>(at) += by_pose.transpose() * by_point;
      own += by_point.transpose() * by_point;
    }
    information -= shared * own.ldlt().solve(shared.transpose());
  }
  const auto at = static_cast<Eigen::Index>(6 * station);
  return information.ldlt().solve(Eigen::MatrixXd::Identity(size, size).middleCols(at, 6)).middleRows(at, 6);
}

}  // namespace wayfix
