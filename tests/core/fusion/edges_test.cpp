#include "core/fusion/filter/edges.hpp"

#include <gtest/gtest.h>

#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/smoother/hindsight.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

constexpr double kStateNudge = 1e-5;
constexpr double kExact = 1e-6;

// Four things are held constant in the Jacobians on purpose, and the state and the step below are where that
// is exact.
//  - Weights: how fast an error fades, and how a gyro's turn is shared with an odometry's or a road's. They
//  multiply
//    errors whose mean is zero. So the fading errors are zero here, and the sensors agree.
//  - The preintegration is of first order in the biases, and the lever arm and the squat multiply rates that
//  are taken
//    as measured. These are zero here.
//  - The axes along and across which an odometry is compared. They turn only the residual, which is zero
//  here.
//  - The turn of the local frame, a millionth of a radian in 6 m. The pace here is 3 m/s.
// It lies at latitude 0, where a double resolves the nudge.
NavState some_state() {
  NavState state{{0, 0, 100}, exp_rotation({0.03, -0.02, 1})};
  StateVector change = StateVector::LinSpaced(0.001, 0.004);
  change.segment<3>(Slot::kVelocity) = state.forward() * 3;
  change.segment<3>(Slot::kGyroBias).setZero();
  change.segment<2>(Slot::kMount).setZero();
  change.segment<2>(Slot::kMapOffset).setZero();
  for (const int slot : {Slot::kScaleWander, Slot::kTurnScale, Slot::kLever, Slot::kSquat}) change[slot] = 0;
  return state.plus(change);
}

Step some_step(bool with_imu, bool with_odometry) {
  ImuBuffer imu({});
  for (std::int64_t i = 0; i <= 20; ++i) imu.add({i * 10'000'000, {0, 0, 0.1}, {0.5, 1, 9.8}});
  Step step{0, 0.2, imu.integrate(0, 200'000'000, 200'000'000)};
  const NavState before = some_state();
  const Vector3d displacement =
      before.R_enu_body.conjugate() * enu_offset(before.position, propagate(before, step).next.position);
  if (with_odometry)
    step.odometry = Motion{{step.imu->delta.rotation, displacement / before.scale()},
                           1e-4,
                           1e-6,
                           1e-8,
                           0.01,
                           0.01,
                           Vector3d::UnitZ(),
                           0.1};
  if (!with_imu) step.imu = ImuBuffer({}).integrate(0, 200'000'000, 200'000'000);
  step.wheel_speed_m_s = 3;
  step.gnss = WeighedFix{
      {0, {0.00001, 0.00001, 101}, true, 4, 8, 10, 30}, 0.05, 1, 1, 4, 1.2, 1.2, 0.3, 10, 0.1, 0.5, 0.1};
  return step;
}

// A lone camera's, while fixes come.
Step some_camera_step() {
  Step step = some_step(false, true);
  Motion motion = *step.odometry;
  motion.velocity_body = Vector3d(3.2, 0.1, -0.05);
  step.odometry = motion;
  step.weighs_speed = true;
  return step;
}

RoadMatch some_road() {
  return {{1, 1, 2, {0, 0.00002, 0}, unit_at(1), 100, {-1.5, 1, 0.1}}, 0.5};
}

template <class Function>
auto central_difference(const NavState& state, int slot, const Function& function) {
  const StateVector nudge = StateVector::Unit(slot) * kStateNudge;
  return ((function(state.plus(nudge)) - function(state.plus(-nudge))) / (2 * kStateNudge)).eval();
}

TEST(Edges, TransitionsMatchDifferences) {
  const NavState state = some_state();
  const RoadSegment first = some_road().segment;
  const RoadSegment second{2, 2, 3, first.place_at(first.length_m), unit_at(2), 50};
  const RoadRoute route({&first, &second}, 95, 3);
  for (int kind = 0; kind < 6; ++kind) {
    const Step step = kind == 5 ? some_camera_step() : some_step(kind % 2 == 1, kind / 2 == 1);
    const RoadRoute* carrier = kind == 4 ? &route : nullptr;
    const Transition edge = propagate(state, step, false, carrier);
    for (int slot = 0; slot < Slot::kCount; ++slot) {
      const StateVector analytic =
          StateVector::Unit(slot) + edge.linear.change_of(StateVector::Unit(slot), Slot::kCount);
      const StateVector numeric = central_difference(state, slot, [&](const NavState& at) {
        return propagate(at, step, false, carrier).next.minus(edge.next);
      });
      for (int r = 0; r < Slot::kCount; ++r)
        EXPECT_NEAR(analytic[r], numeric[r], kExact) << "model " << kind << ", slot " << slot << " row " << r;
    }
  }
}

TEST(LinearStep, IsTheDenseProductOverAnyNumberOfSlots) {
  for_all([] {
    const auto size = static_cast<int>(any_number(8, Slot::kCount));
    const auto any_matrix = [](int rows, int columns) {
      return StateMatrix(StateMatrix::NullaryExpr(rows, columns, [] { return any_number(-1, 1); }));
    };
    LinearStep step;
    StateMatrix whole = StateMatrix::Identity(Slot::kCount, Slot::kCount);
    for (int i = 0; i < 6; ++i) {
      const auto row = static_cast<int>(any_number(0, Slot::kCount - 3));
      const auto column = static_cast<int>(any_number(0, Slot::kCount - 3));
      const Matrix3d block = any_matrix(3, 3);
      step.add(row, column, block);
      whole.block<3, 3>(row, column) += block;
    }
    const StateMatrix dense = whole.topLeftCorner(size, size);
    const Eigen::VectorXd root = any_matrix(size, 1);
    const StateMatrix given = root * root.transpose() + StateMatrix::Identity(size, size);
    StateMatrix forward = given;
    StateMatrix back = given;
    step.carry(forward);
    step.carry_back(back);
    return forward.isApprox(dense * given * dense.transpose()) &&
           back.isApprox(dense.transpose() * given * dense);
  });
}

void expect_rows_to_match_differences(const Step& step) {
  const NavState state = propagate(some_state(), step).next;
  const Choices choices{true, GnssVerdict::kGood, some_road()};
  for (const Edge* edge : {&kMapEdge, &kMotionEdge, &kStandstillEdge, &kGnssEdge}) {
    const Measurements rows = edge->rows(state, step, choices);
    for (std::size_t r = 0; r < rows.size(); ++r) {
      for (int slot = 0; slot < Slot::kCount; ++slot) {
        const double numeric = central_difference(state, slot, [&](const NavState& at) {
          return Eigen::Array<double, 1, 1>(-edge->rows(at, step, choices)[r].residual);
        })[0];
        // The odometry's displacement leaves the gyro's bias to the turn, which measures it far better. A
        // bias of a degree a second must then move these rows by under a hundredth of their sigma.
        const bool is_left_out =
            edge == &kMotionEdge && r < 3 && slot >= Slot::kGyroBias && slot < Slot::kGyroBias + 3;
        EXPECT_NEAR(rows[r].jacobian[slot], numeric, is_left_out ? 0.01 * rows[r].sigma / kDegree : kExact)
            << rows.size() << " rows: row " << r << ", slot " << slot;
      }
    }
  }
}

TEST(Edges, MeasurementsMatchDifferences) {
  expect_rows_to_match_differences(some_step(true, true));
  expect_rows_to_match_differences(some_camera_step());
}

TEST(Edges, ACameraThatResumesInAnotherScaleLeavesTheSpeedAsItWas) {
  Step step = some_camera_step();
  step.wheel_speed_m_s.reset();
  Belief belief{some_state(), StateVector::Zero(), 1e-4 * StateMatrix::Identity(Slot::kCount, Slot::kCount)};
  belief.state.values.segment<3>(kV) = 4.8 * belief.state.forward();
  belief.covariance(Slot::kScale, Slot::kScale) = 1;
  belief.predict(propagate(belief, step));
  add_edge(belief, kMotionEdge, step, {});
  EXPECT_NEAR(belief.state.velocity().norm(), 4.8, 0.15);
  EXPECT_NEAR(belief.state.scale(), 4.8 / 3.2, 0.1);
}

TEST(Edges, TheRoadDoesNotPullInsideItsDeadZone) {
  Belief belief{some_state(), StateVector::Zero(), StateMatrix::Identity(Slot::kCount, Slot::kCount)};
  Measurement row = map_row(belief.state, some_road(), {});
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
    nodes[i].step.gnss = WeighedFix{
        {0, moved(start, {0, i / 500 % 2 == 0 ? 0 : 2.0, 0}), false}, 0, 100, 100, 1e-3, 1e-4, 1e-4};
    nodes[i].reading.choices.gnss = GnssVerdict::kGood;
  }
  nodes[0].reading.prior = std::make_shared<Belief>(
      Belief{nodes[0].reading.state, StateVector::Zero(), StateMatrix(StateVector::Unit(1).asDiagonal())});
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
