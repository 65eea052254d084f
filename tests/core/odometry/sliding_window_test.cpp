#include "core/odometry/sliding_window.hpp"

#ifndef WAYFIX_CROSS_TESTS
#include <ceres/dynamic_numeric_diff_cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#endif
#include <gtest/gtest.h>

#include "core/odometry/landmarks.hpp"
#include "core/odometry/motion_factors.hpp"
#include "core/odometry/window_scene.hpp"

namespace wayfix {
namespace {

constexpr double kRigSigma = 1e-5;
constexpr double kFrameSigma = 0.05;

SlidingWindow window_of(const WindowState& scene) {
  WindowState first = scene;
  first.frames.resize(1);
  FrameVector sigmas = FrameVector::Constant(kFrameSigma);
  sigmas.segment<4>(FrameSlot::kAttitude + 2).setConstant(1e3);
  SlidingWindow window(first, RigVector::Constant(kRigSigma), sigmas);
  window.state() = scene;
  return window;
}

void solve(SlidingWindow& window, int steps) {
  WorkerThread worker(false);
  for (int i = 0; i < steps; ++i) window.solve(1, worker);
}

#ifndef WAYFIX_CROSS_TESTS
// The same cost, as residuals over a step of the slots and then of the inverse depths.
std::vector<double> all_residuals(const WindowState& scene, const Eigen::VectorXd& step) {
  WindowState at = stepped(scene, step);
  std::vector<double> residuals;
  for (int slot = 0; slot < slot_of(1, 0); ++slot) {
    const bool is_gauge =
        slot >= slot_of(0, FrameSlot::kAttitude + 2) && slot < slot_of(0, FrameSlot::kVelocity);
    residuals.push_back(step[slot] / (slot < RigSlot::kCount || is_gauge ? kRigSigma : kFrameSigma));
  }
  for (std::size_t i = 0; i < at.frames.size(); ++i) {
    for (const FactorRow& row : frame_factors(at, i)) residuals.push_back(row.residual / row.sigma);
    for (const FactorRow& row : i > 0 ? interval_factors(at, i) : std::vector<FactorRow>())
      residuals.push_back(row.residual / row.sigma);
  }
  const WindowCameras cameras(at);
  for (auto& [id, landmark] : at.landmarks) {
    landmark.inverse_depth += step[at.size() + id];
    for (const Sighting& sighting : landmark.sightings) {
      const Vector2d error = cameras.reproject(landmark, sighting).value().residual;
      const Vector2d softened = error * std::sqrt(std::log1p(error.squaredNorm()) / error.squaredNorm());
      residuals.insert(residuals.end(), softened.begin(), softened.end());
    }
  }
  return residuals;
}

TEST(SlidingWindow, ReachesTheMinimumThatCeresFinds) {
  const WindowState scene = bending_window(3, 10);
  Eigen::VectorXd step = Eigen::VectorXd::Zero(scene.size() + 10);
  const auto functor = [&](const double* const* parameters, double* residuals) {
    const std::vector<double> values =
        all_residuals(scene, Eigen::Map<const Eigen::VectorXd>(parameters[0], step.size()));
    std::copy(values.begin(), values.end(), residuals);
    return true;
  };
  ceres::DynamicNumericDiffCostFunction<decltype(functor), ceres::FORWARD> cost(&functor,
                                                                                ceres::DO_NOT_TAKE_OWNERSHIP);
  cost.AddParameterBlock(static_cast<int>(step.size()));
  cost.SetNumResiduals(static_cast<int>(all_residuals(scene, step).size()));
  ceres::Problem::Options borrowed;
  borrowed.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(borrowed);
  problem.AddResidualBlock(&cost, nullptr, step.data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_QR;
  options.function_tolerance = 1e-9;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);

  SlidingWindow window = window_of(scene);
  window.state().frames[2].state.T_world_body.translation += Vector3d(0.05, 0.02, -0.02);
  solve(window, 10);
  const FrameState expected = stepped(scene, step).frames[2].state;
  const double moved =
      (expected.T_world_body.translation - scene.frames[2].state.T_world_body.translation).norm();
  ASSERT_GT(moved, 3e-4);
  EXPECT_LT(
      (window.state().frames[2].state.T_world_body.translation - expected.T_world_body.translation).norm(),
      0.1 * moved);
}
#endif

TEST(SlidingWindow, MarginalisingKeepsTheMinimum) {
  SlidingWindow window = window_of(bending_window(5, 24));
  solve(window, 6);
  const FrameState before = window.state().frames.back().state;
  window.marginalise_oldest();
  ASSERT_EQ(window.state().frames.size(), 4);
  ASSERT_EQ(window.state().landmarks.size(), 18);
  window.state().frames.back().state.T_world_body.translation.x() += 0.03;
  solve(window, 8);
  EXPECT_LT(window.state().frames.back().state.minus(before).norm(), 1e-4);
}

TEST(NormalEquations, EliminatingAndLooseningLeaveTheOthersMinimum) {
  const Eigen::MatrixXd root = Eigen::MatrixXd::Random(12, 7);
  NormalEquations equations(7);
  equations.hessian = root.transpose() * root;
  equations.gradient.setRandom();
  const Eigen::VectorXd whole = equations.solve();
  const Eigen::VectorXd rest = equations.eliminated(2, 3).solve();
  EXPECT_TRUE(rest.head(2).isApprox(whole.head(2), 1e-4) && rest.tail(2).isApprox(whole.tail(2), 1e-4));
  equations.loosen(3, 5);
  EXPECT_TRUE(equations.solve().isApprox(whole, 1e-4));
}

TEST(TrafficGate, DropsWhatMovesAgainstThePredictionByMoreThanTheSpeedAllows) {
  WindowState window = bending_window(3, 4);
  const Camera camera = camera_from_view(1000, 1000, 90);
  std::vector<Track> tracks;
  for (const auto& [id, landmark] : window.landmarks) {
    const Vector2d pixel =
        to_pixel(camera, landmark.sightings[landmark.sightings.size() - 2].ray) + Vector2d(id == 1   ? 3.5
                                                                                           : id == 2 ? 9
                                                                                                     : 0,
                                                                                           0);
    tracks.push_back({id, pixel, pixel});
  }
  EXPECT_EQ(tracks_against_imu(tracks, camera, window), std::vector<std::int64_t>{2});
  window.frames.back().state.v_world.setZero();
  EXPECT_EQ(tracks_against_imu(tracks, camera, window), (std::vector<std::int64_t>{1, 2}));
}

TEST(NormalEquations, GiveTheSigmasOfTheInverseAndLoosenAlongADirection) {
  Random random(5, 0);
  const Eigen::MatrixXd root = Eigen::MatrixXd::NullaryExpr(11, 11, [&] { return random.normal(1); });
  NormalEquations equations(11);
  equations.hessian = root * root.transpose() + Eigen::MatrixXd::Identity(11, 11);
  equations.gradient = root.col(0);
  Eigen::MatrixXd weights = root.leftCols(3);
  weights.col(1).head(7).setZero();
  const Eigen::MatrixXd covariance = equations.hessian.inverse();
  EXPECT_TRUE(Factorisation(equations.hessian)
                  .sigmas(weights)
                  .isApprox((weights.transpose() * covariance * weights).diagonal().cwiseSqrt(), 1e-5));
  const Eigen::VectorXd minimum = equations.solve();
  const Eigen::VectorXd direction = root.col(4);
  equations.loosen(direction, 0.3);
  EXPECT_TRUE(
      equations.hessian.inverse().isApprox(covariance + 0.3 * direction * direction.transpose(), 1e-6));
  EXPECT_TRUE(equations.solve().isApprox(minimum, 1e-4));
}

}  // namespace
}  // namespace wayfix
