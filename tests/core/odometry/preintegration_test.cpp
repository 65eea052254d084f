#include "core/odometry/preintegration.hpp"

#include <gtest/gtest.h>

#include "core/odometry/imu_aligner.hpp"
#include "pipeline/simulation/random.hpp"

namespace wayfix {
namespace {

constexpr std::int64_t kMs = 1'000'000;

// Round a circle of 20 m at 10 m/s.
ImuBuffer circling(std::int64_t silent_from_ms = 0, std::int64_t silent_to_ms = 0) {
  ImuBuffer imu({});
  for (std::int64_t ms = 0; ms <= 3000; ms += 10) {
    if (ms <= silent_from_ms || ms >= silent_to_ms) imu.add({ms * kMs, {0, 0, 0.5}, {0, 5, kGravity}});
  }
  return imu;
}

TEST(Preintegration, FollowsACircle) {
  const ImuDelta delta = circling().integrate(5 * kMs, 2005 * kMs, 3000 * kMs).delta;
  EXPECT_LT(delta.rotation.angularDistance(yaw_rotation(1)), 1e-9);
  EXPECT_LT((delta.velocity - Vector3d(10 * std::cos(1) - 10, 10 * std::sin(1), 2 * kGravity)).norm(), 1e-4);
  EXPECT_LT((delta.position - Vector3d(20 * std::sin(1) - 20, 20 - 20 * std::cos(1), 2 * kGravity)).norm(),
            1e-3);
}

TEST(Preintegration, CorrectsForABiasAsIntegratingAgainWould) {
  const ImuBias bias{{1e-3, -2e-3, 1e-3}, {0.01, 0.02, -0.01}};
  const ImuDelta linear = circling().integrate(0, 500 * kMs, 500 * kMs).corrected(bias);
  const ImuDelta exact = circling().integrate(0, 500 * kMs, 500 * kMs, bias).delta;
  EXPECT_LT(linear.rotation.angularDistance(exact.rotation), 1e-6);
  EXPECT_LT((linear.velocity - exact.velocity).norm(), 2e-5);
  EXPECT_LT((linear.position - exact.position).norm(), 1e-5);
}

TEST(Preintegration, UsesNoSampleBeyondItsHorizon) {
  ImuBuffer imu = circling();
  const Preintegration before = imu.integrate(2900 * kMs, 3050 * kMs, 3050 * kMs);
  imu.add({3060 * kMs, {9, 9, 9}, {9, 9, 9}});
  EXPECT_EQ(imu.integrate(2900 * kMs, 3050 * kMs, 3050 * kMs).delta.velocity, before.delta.velocity);
}

TEST(Preintegration, KnowsAGap) {
  const ImuBuffer imu = circling(1000, 2600);
  EXPECT_TRUE(imu.integrate(800 * kMs, 1000 * kMs, 3000 * kMs).measured);
  EXPECT_FALSE(imu.integrate(1500 * kMs, 1700 * kMs, 3000 * kMs).measured);
  EXPECT_TRUE(imu.integrate(2600 * kMs, 2800 * kMs, 3000 * kMs).measured);
}

TEST(ImuAligner, FindsTheClockOffsetAndTheRotation) {
  const Quaterniond R_imu_cam = exp_rotation({1, -2, 0.5});
  const Vector3d bias(0.01, -0.02, 0.005);
  ImuBuffer imu({});
  for (std::int64_t ms = 0; ms < 6000; ms += 5) {
    const double t = to_seconds(ms * kMs);
    imu.add({ms * kMs,
             bias + Vector3d(0.03 * std::sin(7 * t), 0.02 * std::sin(11 * t), 0.1 * std::sin(t)),
             {0, 0, kGravity}});
  }
  for (const double offset_s : {-0.187, 0.0, 0.153}) {
    ImuAligner aligner;
    for (std::int64_t ms = 500; ms < 5000; ms += 100) {
      const Quaterniond turn = imu.integrate(ms * kMs, (ms + 100) * kMs, 6000 * kMs, {bias}).delta.rotation;
      const std::int64_t stamp_ns = ms * kMs - to_nanoseconds(offset_s);
      aligner.add(stamp_ns, stamp_ns + 100 * kMs, R_imu_cam.conjugate() * log_rotation(turn));
    }
    const ImuAlignment found = aligner.align(imu, 6000 * kMs).value();
    EXPECT_LT((found.gyro_bias - bias).norm(), 1e-3);
    EXPECT_NEAR(found.time_offset_s, offset_s, 0.001);
    EXPECT_LT(found.R_imu_cam.value().angularDistance(R_imu_cam), 0.5 * kDegree);
  }
}

TEST(ImuAligner, ARoughFirstRotationNeverRulesOutTheTrueOne) {
  ImuBuffer imu({});
  for (std::int64_t ms = 0; ms < 6000; ms += 5) {
    const double t = to_seconds(ms * kMs);
    imu.add({ms * kMs,
             {0.014 * std::sin(7 * t), 0.006 * std::sin(11 * t), 0.004 * std::sin(5 * t)},
             {0, 0, kGravity}});
  }
  double worst_rad = 0;
  for (int seed = 0; seed < 200; ++seed) {
    Random random(seed, 0);
    ImuAligner aligner;
    for (std::int64_t ms = 500; ms < 5000; ms += 100) {
      aligner.add(ms * kMs, (ms + 100) * kMs,
                  log_rotation(imu.integrate(ms * kMs, (ms + 100) * kMs, 6000 * kMs).delta.rotation) +
                      random.normal3(2e-4));
      const std::optional<ImuAlignment> found = aligner.align(imu, 6000 * kMs);
      if (!found || !found->R_imu_cam) continue;
      worst_rad = std::max(worst_rad, found->R_imu_cam->angularDistance(Quaterniond::Identity()));
      EXPECT_LT(found->least_angle_to(Quaterniond::Identity()), 12 * kDegree);
      EXPECT_GT(found->least_angle_to(yaw_rotation(kPi / 2)), 60 * kDegree);
    }
  }
  EXPECT_GT(worst_rad, 12 * kDegree) << "these turns are too clean to show it";
}

TEST(ImuAligner, SaysNothingWithoutChangesOfTurn) {
  ImuAligner aligner;
  for (std::int64_t ms = 300; ms < 2500; ms += 100) aligner.add(ms * kMs, (ms + 100) * kMs, {0, 0.05, 0});
  EXPECT_FALSE(aligner.align(circling(), 3000 * kMs));
}

}  // namespace
}  // namespace wayfix
