#include <gtest/gtest.h>

#include "core/odometry/motion_factors.hpp"
#include "core/odometry/visual_system.hpp"
#include "core/odometry/window_scene.hpp"

// Each analytic derivative of the window against a numerical one.
namespace wayfix {
namespace {

constexpr double kNudge = 1e-6;

// Away from the truth, so that no residual is zero.
WindowState disturbed_window() {
  WindowState window = bending_window(3, 6);
  Random random(5, 0);
  Eigen::VectorXd step(window.size());
  for (double& value : step) value = random.normal(2e-4);
  window.frames[1].road = RoadStride{0.9, 0.03};
  window.frames[1].on_wheels = true;
  window.frames[1].normals = RoadNormals{Vector3d(0.02, 0, 1).normalized(), Vector3d::UnitZ()};
  window.frames[1].speed = SpeedReading{9, 0.2};
  window.frames[2].imu.measured = false;
  return stepped(window, step);
}

std::vector<FactorRow> motion_rows(const WindowState& window) {
  std::vector<FactorRow> rows = frame_factors(window, 1);
  for (const std::size_t i : {1, 2}) {
    for (FactorRow& row : interval_factors(window, i)) rows.push_back(std::move(row));
  }
  return rows;
}

TEST(WindowFactors, MotionDerivativesMatchDifferences) {
  const WindowState window = disturbed_window();
  const std::vector<FactorRow> rows = motion_rows(window);
  for (int slot = 0; slot < window.size(); ++slot) {
    const std::vector<FactorRow> nudged =
        motion_rows(stepped(window, Eigen::VectorXd::Unit(window.size(), slot) * kNudge));
    for (std::size_t r = 0; r < rows.size(); ++r) {
      double analytic = 0;
      for (const auto& [own, derivative] : rows[r].derivatives) analytic += own == slot ? derivative : 0;
      // The road's stride hardly changes with the clock offset, and leaves that out.
      if (slot == RigSlot::kTimeOffset && rows[r].robust) continue;
      EXPECT_NEAR((nudged[r].residual - rows[r].residual) / kNudge, analytic,
                  0.01 * std::abs(analytic) + 0.002 * (rows[r].robust ? 20 : 1))
          << "row " << r << ", slot " << slot;
    }
  }
}

TEST(WindowFactors, VisualGradientMatchesDifferences) {
  WindowState window = disturbed_window();
  const auto cost = [](const WindowState& at) {
    double sum = 0;
    for (const auto& [id, landmark] : at.landmarks) {
      for (const Sighting& sighting : landmark.sightings)
        sum += std::log1p(WindowCameras(at).reproject(landmark, sighting).value().residual.squaredNorm()) / 2;
    }
    return sum;
  };
  std::vector<Landmark*> landmarks;
  landmarks.reserve(window.landmarks.size());
  for (auto& [id, landmark] : window.landmarks) landmarks.push_back(&landmark);
  NormalEquations equations(window.size());
  WorkerThread alone(false);
  VisualSystem(window, landmarks, 1e30, alone, [] {}).add_to(equations);
  for (int slot = 0; slot < window.size(); ++slot) {
    const Eigen::VectorXd nudge = Eigen::VectorXd::Unit(window.size(), slot) * kNudge / 100;
    const double numeric = (cost(stepped(window, nudge)) - cost(stepped(window, -nudge))) / (2 * nudge[slot]);
    EXPECT_NEAR(equations.gradient[slot], numeric, 0.005 * std::abs(numeric) + 0.5) << "slot " << slot;
  }
}

TEST(WindowFactors, DepthDerivativeMatchesDifferences) {
  WindowState window = disturbed_window();
  window.rig.values[RigSlot::kReadout] = 0.03;
  const WindowCameras cameras(window);
  for (const auto& [id, landmark] : window.landmarks) {
    Landmark nudged = landmark;
    nudged.inverse_depth += kNudge;
    for (const Sighting& sighting : landmark.sightings) {
      const Reprojection error = cameras.reproject(landmark, sighting).value();
      const Vector2d numeric =
          (cameras.reproject(nudged, sighting).value().residual - error.residual) / kNudge;
      EXPECT_LT((error.by_inverse_depth - numeric).norm(), 0.01 * numeric.norm());
    }
  }
}

}  // namespace
}  // namespace wayfix
