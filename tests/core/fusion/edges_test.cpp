#include "core/fusion/filter/edges.hpp"

#include <gtest/gtest.h>

#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/smoother/pose_graph.hpp"

namespace wayfix {
namespace {

constexpr double kStateNudge = 1e-4;

NavState some_state() {
  NavState state{{48, 8, 100}, exp_rotation({0.03, -0.02, 1}), exp_rotation({0, 0.02, -0.03})};
  StateVector change = StateVector::LinSpaced(0.001, 0.004);
  change.segment<3>(Slot::kVelocity) = state.forward() * 10;
  return state.plus(change);
}

Step some_step(bool with_imu, bool with_odometry) {
  ImuBuffer imu({});
  for (std::int64_t i = 0; with_imu && i <= 20; ++i)
    imu.add({i * 10'000'000, {0.01, 0.02, 0.1}, {0.5, 1, 9.8}});
  Step step{0, 0.2, imu.integrate(0, 200'000'000, 200'000'000)};
  if (with_odometry)
    step.odometry = Motion{{exp_rotation({0, 0, 0.02}), {2, -0.06, -0.04}},
                           1e-4,
                           1e-6,
                           1e-8,
                           0.01,
                           0.01,
                           Vector3d::UnitZ(),
                           0.1};
  step.wheel_speed_m_s = 10;
  step.gnss = WeighedFix{{0, {48.00001, 8.00001, 101}, true, 4, 8, 10, 30}, 0.05, 1, 1, 2.5, 2.5, 5};
  return step;
}

RoadMatch some_road() {
  return {{1, 1, 2, {48, 8.00002, 0}, unit_at(1), 100, {-1.5, 1, 0.1}}, 0.5};
}

TEST(Edges, TransitionsMatchDifferences) {
  const NavState state = some_state();
  for (int kind = 0; kind < 4; ++kind) {
    const Step step = some_step(kind % 2 == 1, kind / 2 == 1);
    const Transition edge = propagate(state, step);
    const StateMatrix analytic = edge.times(StateMatrix::Identity());
    for (int slot = 0; slot < Slot::kCount; ++slot) {
      const StateVector numeric =
          propagate(state.plus(StateVector::Unit(slot) * kStateNudge), step).next.minus(edge.next) /
          kStateNudge;
      EXPECT_LT((analytic.col(slot) - numeric).norm(), 2e-3) << "model " << kind << ", slot " << slot;
    }
  }
}

TEST(Edges, MeasurementsMatchDifferences) {
  const Step step = some_step(true, true);
  const auto rows_at = [&](const NavState& state) {
    Measurements rows;
    const Choices choices{true, GnssVerdict::kGood, some_road()};
    for (const Edge* edge : {&kMapEdge, &kMotionEdge, &kStandstillEdge, &kGnssEdge}) {
      for (const Measurement& row : edge->rows(state, step, choices)) rows.push_back(row);
    }
    return rows;
  };
  const Measurements rows = rows_at(some_state());
  for (int slot = 0; slot < Slot::kCount; ++slot) {
    const Measurements nudged = rows_at(some_state().plus(StateVector::Unit(slot) * kStateNudge));
    for (std::size_t r = 0; r < rows.size(); ++r) {
      // The odometry's rows leave out terms of the size of their own residual.
      EXPECT_NEAR(rows[r].jacobian[slot], (rows[r].residual - nudged[r].residual) / kStateNudge,
                  r >= 1 && r <= 3 ? 0.08 : 0.035)
          << "row " << r << ", slot " << slot;
    }
  }
}

TEST(Edges, TheRoadDoesNotPullInsideItsDeadZone) {
  Belief belief{some_state(), StateVector::Zero(), StateMatrix::Identity()};
  Measurement row = map_row(belief.state, some_road());
  row.residual = 0.09;
  belief.update({row});
  EXPECT_EQ(belief.shift.norm(), 0);
  row.residual = 0.5;
  belief.update({row});
  EXPECT_GT(belief.shift.norm(), 0.01);
}

TEST(Belief, Radius95HoldsForALineAndACircle) {
  EXPECT_NEAR(radius_95(Vector2d(4, 0).asDiagonal()), 2 * 1.96, 0.01);
  EXPECT_NEAR(radius_95(Vector2d(4, 1).asDiagonal()), 2 * 2.036, 0.04);
  EXPECT_NEAR(radius_95(Vector2d(4, 4).asDiagonal()), 2 * 2.448, 0.01);
}

// With heading and scale known, a chain with a fix at each end is a straight line of springs.
TEST(PoseGraph, SpreadsAMisclosureEvenlyAlongTheChain) {
  constexpr int kLinks = 4000;  // More than one stretch.
  const Geodetic start{0, 0, 0};
  std::deque<GraphNode> nodes(kLinks + 1);
  for (int i = 0; i <= kLinks; ++i) {
    nodes[i].reading.state.position = start;
    nodes[i].step.duration_s = 0.2;
    nodes[i].step.odometry = Motion{Pose(), 1e-2};
    if (i % 500 != 0) continue;
    nodes[i].step.gnss =
        WeighedFix{{0, moved(start, {0, i / 500 % 2 == 0 ? 0 : 2.0, 0}), false}, 0, 100, 100, 1e-3, 1e-3};
    nodes[i].reading.choices.gnss = GnssVerdict::kGood;
  }
  nodes[0].reading.prior = std::make_shared<Belief>(
      Belief{nodes[0].reading.state, StateVector::Zero(), StateVector::Unit(1).asDiagonal()});
  smooth(nodes);
  for (int i = 0; i <= kLinks; i += 125) {
    const double share = i % 500 / 500.0;
    EXPECT_NEAR(enu_offset(start, nodes[i].reading.state.position).y(),
                i / 500 % 2 == 0 ? 2 * share : 2 - 2 * share, 0.01)
        << i;
    EXPECT_NEAR(radius_95(nodes[i].accuracy.position_covariance), 2.448 * std::sqrt(5 * share * (1 - share)),
                0.02)
        << i;
  }
}

}  // namespace
}  // namespace wayfix
