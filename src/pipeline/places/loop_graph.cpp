#include "pipeline/places/loop_graph.hpp"

#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/manifold.h>
#include <ceres/normal_prior.h>
#include "pipeline/places/least_squares.hpp"

namespace wayfix {
namespace {

struct SimilarityCost {
  Pose T_a_b;
  double log_scale;
  /// Of the position, the attitude and the logarithm of the scale.
  Vector3d sigmas;

  template <class T>
  bool operator()(const T* rotation_a, const T* position_a, const T* scale_a, const T* rotation_b,
                  const T* position_b, const T* scale_b, T* residual) const {
    const Eigen::Quaternion<T> R_a_world = Eigen::Quaternion<T>(rotation_a).conjugate();
    const Vector3<T> shift =
        R_a_world * (Vector3<T>(position_b) - Vector3<T>(position_a)) * exp(-scale_a[0]) -
        T_a_b.translation.cast<T>();
    const Vector3<T> turn =
        small_turn(T_a_b.rotation.conjugate().cast<T>() * R_a_world * Eigen::Quaternion<T>(rotation_b));
    for (int i = 0; i < 3; ++i) {
      residual[i] = shift[i] / sigmas[0];
      residual[3 + i] = turn[i] / sigmas[1];
    }
    residual[6] = (scale_b[0] - scale_a[0] - log_scale) / sigmas[2];
    return true;
  }
};

}  // namespace

std::vector<ScaledPose> close_loops(const std::vector<Pose>& keyframes, const std::vector<Loop>& loops,
                                    double scale_walk, const std::vector<double>& sigmas_m) {
  // Per square root of a metre.
  constexpr double kPositionWalkM = 0.02;
  constexpr double kAttitudeWalkRad = 4e-4;
  // The odometry is right about the scale on average, though nowhere exactly.
  constexpr double kScaleSigma = 0.5;
  const Vector3d loop_sigmas(0.2, 0.3 * kDegree, 0.03);
  std::vector<ScaledPose> nodes;
  nodes.reserve(keyframes.size());
  ceres::CauchyLoss robust(3);
  ceres::EigenQuaternionManifold rotations;
  ceres::Problem problem(borrowing_problem());
  const auto link = [&](std::size_t a, std::size_t b, const SimilarityCost& cost, ceres::LossFunction* loss) {
    problem.AddResidualBlock(
        new ceres::AutoDiffCostFunction<SimilarityCost, 7, 4, 3, 1, 4, 3, 1>(new SimilarityCost(cost)), loss,
        nodes[a].pose.rotation.coeffs().data(), nodes[a].pose.translation.data(), &nodes[a].log_scale,
        nodes[b].pose.rotation.coeffs().data(), nodes[b].pose.translation.data(), &nodes[b].log_scale);
  };
  for (std::size_t i = 0; i < keyframes.size(); ++i) {
    ScaledPose& node = nodes.emplace_back(ScaledPose{keyframes[i]});
    problem.AddParameterBlock(node.pose.rotation.coeffs().data(), 4, &rotations);
    problem.AddResidualBlock(
        new ceres::NormalPrior(ceres::Matrix::Identity(1, 1) / kScaleSigma, ceres::Vector::Zero(1)), nullptr,
        &node.log_scale);
    const double sigma_m = !sigmas_m.empty() ? sigmas_m[i] : i == 0 ? 1e-3 : 1e6;
    problem.AddResidualBlock(
        new ceres::NormalPrior(ceres::Matrix::Identity(3, 3) / sigma_m, node.pose.translation), nullptr,
        node.pose.translation.data());
    if (i == 0) continue;
    const Pose step = keyframes[i - 1].inverse() * keyframes[i];
    link(i - 1, i,
         {step, 0,
          std::sqrt(step.translation.norm() + 0.1) * Vector3d(kPositionWalkM, kAttitudeWalkRad, scale_walk)},
         nullptr);
  }
  if (sigmas_m.empty()) problem.SetParameterBlockConstant(nodes[0].pose.rotation.coeffs().data());
  for (const Loop& loop : loops)
    link(loop.earlier, loop.later, {loop.T_earlier_later, std::log(loop.scale), loop_sigmas}, &robust);
  solve_quietly(problem, ceres::SPARSE_NORMAL_CHOLESKY, 100);
  return nodes;
}

}  // namespace wayfix
