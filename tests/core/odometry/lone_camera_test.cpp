#include <gtest/gtest.h>

#include "core/geometry/camera_model.hpp"
#include "core/odometry/imu_rigidity.hpp"
#include "core/odometry/rig_knowledge.hpp"
#include "core/odometry/road_scale.hpp"
#include "core/odometry/window_scene.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

TEST(RoadScale, BlamesAMissOnTheWindowUnlessTheRoadsSpeedIsOneThatNoVehicleCouldDrive) {
  FeatureTracker tracker(camera_from_view(160, 120, 60));
  // The window goes on at 10 heights a second. Returns the lasting miss, and the road's last sigma.
  const auto after = [&](const std::function<double(int)>& road_speed) {
    RoadScaleMonitor road;
    WindowState window = bending_window(2, 0);
    window.rig.values[RigSlot::kHeight] = 0;
    for (int stride = 0; stride < 30; ++stride) {
      road.begin_stride();
      road.add(RoadSpeed{road_speed(stride), 0.3}, Vector3d::UnitZ(), 0.1);
      road.measure(tracker, nullptr, {{Quaterniond::Identity(), {0, 0, 1}}, -Vector3d::UnitY()}, window);
    }
    return std::pair(road.lasting_miss(), window.frames.back().road.value().sigma);
  };
  const auto [drifted, steady_sigma] = after([](int stride) { return 10 + 0.1 * stride; });
  const auto [swung, swung_sigma] =
      after([](int stride) { return 10 * std::exp(0.5 * std::sin(stride / 2.0)); });
  EXPECT_NEAR(drifted, 0.17, 0.03);
  EXPECT_LT(swung, 0.05);
  EXPECT_GT(swung_sigma, 5 * steady_sigma);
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
      road.add(RoadSpeed{speed_m_s, 0.1}, Vector3d::UnitZ(), 0.1);
      verdict = road.measure(tracker, image.get(),
                             {{Quaterniond::Identity(), {0, 0, 0.01}}, -Vector3d::UnitY()}, window);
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
