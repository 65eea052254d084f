#include <gtest/gtest.h>

#include "core/geometry/camera_model.hpp"
#include "core/odometry/imu_rigidity.hpp"
#include "core/odometry/rig_knowledge.hpp"
#include "core/odometry/road_scale.hpp"
#include "core/odometry/speed_filter.hpp"
#include "core/odometry/window_scene.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

TEST(SpeedFilter, KeepsTheRoadsScaleWhileTheWindowDriftsAndIsRescaled) {
  SpeedFilter filter(true);
  Random random(1, 0);
  const auto speed_at = [](int frame) { return 25 + 5 * std::sin(frame / 60.0); };
  double scale = 0.2;
  for (int frame = 0; frame < 400; ++frame) {
    SpeedEvidence evidence{0.1};
    scale *= 0.998;
    if (scale < 0.75 && frame > 3) evidence.growth = 1 / std::exchange(scale, 1);
    evidence.window_m_s = scale * speed_at(frame);
    if (frame > 2 && frame / 30 != 7) evidence.road_m_s = speed_at(frame) + random.normal(1.5);
    evidence.road_sigma_m_s = 1.5;
    filter.add(evidence);
    if (frame > 20) {
      EXPECT_NEAR(filter.speed_m_s(), speed_at(frame), 3 * filter.sigma_m_s()) << frame;
    }
  }
  const std::vector<double> speeds = filter.smoothed_speeds();
  for (int frame = 0; frame < 400; ++frame) EXPECT_NEAR(speeds.at(frame) / speed_at(frame), 1, 0.1) << frame;
}

TEST(RoadScale, OverrulesTheWindowOnlyWithSpeedsThatAgreeWithEachOther) {
  const std::vector<std::uint8_t> blank(160 * 120, 90);
  const auto image = std::make_shared<Pyramid>();
  image->build({blank.data(), 160, 120, 160});
  FeatureTracker tracker(camera_from_view(160, 120, 60));
  tracker.follow(image, Pose(), std::nullopt);
  // The window has crept a centimetre in each tenth of a second, and the camera is a metre high.
  const auto verdict_on = [&](const std::vector<double>& speeds_m_s) {
    RoadScaleMonitor road;
    WindowState window = bending_window(2, 0);
    window.rig.values[RigSlot::kHeight] = 0;
    std::optional<double> verdict;
    for (const double speed_m_s : speeds_m_s) {
      road.begin_stride();
      road.add(RoadSpeed{speed_m_s, 0.1}, 0.1);
      verdict = road.measure(tracker, *image, {{Quaterniond::Identity(), {0, 0, 0.01}}, -Vector3d::UnitY()},
                             window);
    }
    return verdict;
  };
  EXPECT_NEAR(verdict_on({8, 8.5, 9}).value(), 9, 1e-9);
  EXPECT_FALSE(verdict_on({1.5, 1, 9}));
}

TEST(Lens, TheSavedPolynomialPutsEachRayWhereTheWindowDoes) {
  for_all([] {
    const Camera nominal = camera_from_view(1280, 720, 70);
    Rig rig;
    rig.values[RigSlot::kFocal] = any_number(-0.2, 0.3);
    rig.values[RigSlot::kRadial] = any_number(0, 0.25);
    const Vector2d pixel(any_number(100, 1180), any_number(60, 660));
    const Vector2d seen = to_ray(nominal, pixel).value();
    const Vector2d ray =
        seen * (1 + rig.values[RigSlot::kFocal] + rig.values[RigSlot::kRadial] * seen.squaredNorm());
    return (to_pixel(corrected_lens(nominal, rig), ray) - pixel).norm() < 2;
  });
}

// The camera sees `share` of the body's shaking, 120 ms before the gyro does.
ImuRigidityCheck::Verdict verdict_on(double share, const Quaterniond& R_stated_true,
                                     double shaking_rad_s = 0.02) {
  const auto rate_at = [&](double time_s) -> Vector3d {
    return shaking_rad_s * Vector3d(std::sin(9 * time_s) + std::sin(5.3 * time_s), 0.3 * std::sin(7 * time_s),
                                    0.5 * std::sin(11 * time_s));
  };
  ImuBuffer imu({});
  ImuRigidityCheck link;
  ImuRigidityCheck::Verdict last = ImuRigidityCheck::Verdict::kUnknown;
  for (std::int64_t tick = 0; tick < 500; ++tick) {
    const std::int64_t now_ns = tick * 10'000'000;
    imu.add({now_ns, rate_at(to_seconds(now_ns) - 0.12) + Vector3d(0.01, 0.02, 0), {0, 0, kGravity}});
    if (tick < 30 || tick % 5 != 0) continue;
    link.add(now_ns - 50'000'000, now_ns,
             share * 0.05 * rate_at(to_seconds(now_ns) - 0.025) +
                 (1 - share) * 1e-4 * Vector3d::Constant(std::sin(to_seconds(now_ns) * 17)));
    if (const ImuRigidityCheck::Verdict verdict = link.judge(imu, now_ns, R_stated_true);
        verdict != ImuRigidityCheck::Verdict::kUnknown)
      last = verdict;
  }
  return last;
}

TEST(ImuRigidityCheck, TellsARigidPictureFromATurnedAndAStabilisedOne) {
  EXPECT_EQ(verdict_on(1, Quaterniond::Identity()), ImuRigidityCheck::Verdict::kRigid);
  EXPECT_EQ(verdict_on(1, yaw_rotation(kPi / 2)), ImuRigidityCheck::Verdict::kTurned);
  EXPECT_EQ(verdict_on(0.1, Quaterniond::Identity()), ImuRigidityCheck::Verdict::kStabilised);
  EXPECT_EQ(verdict_on(0.1, Quaterniond::Identity(), 0.001), ImuRigidityCheck::Verdict::kUnknown);
}

}  // namespace
}  // namespace wayfix
