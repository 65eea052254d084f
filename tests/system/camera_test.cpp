#include <gtest/gtest.h>

#include "core/geometry/camera_model.hpp"
#include "core/roads/tiles.hpp"
#include "pipeline/simulation/motorway.hpp"
#include "pipeline/simulation/simulation.hpp"
#include "support/drives.hpp"

// Simulated drives with images, through the Localizer, with no map and mostly no GNSS.
namespace wayfix {
namespace {

struct Shoot {
  Shoot(RigKind rig, double duration_s, std::uint64_t seed, double traffic = 1, Scene scene = Scene::kTown)
      : simulation(town_route(scene, duration_s, seed), rig, traffic, seed), imu(simulation.imu()) {
    options.calibration = simulation.stated_calibration();
  }

  Hindsight run() {
    Localizer localizer(options);
    auto sample = imu.begin();
    auto fix = fixes.begin();
    for (int frame = 0; frame < simulation.frame_count(); ++frame) {
      const std::int64_t stamp_ns = simulation.frame_stamp_ns(frame) - late_ns;
      for (; sample != imu.end() && sample->timestamp_ns <= stamp_ns; ++sample) localizer.push(*sample);
      for (; fix != fixes.end() && fix->timestamp_ns <= stamp_ns; ++fix) localizer.push(*fix);
      if (frame % 15 == 7 && with_wheels) {
        localizer.push(SpeedSample{
            stamp_ns, simulation.body().drive.speed_m_s(to_seconds(stamp_ns - simulation.route().start_ns))});
      }
      Image first = simulation.render(shown(frame), 0);
      const Image second = options.calibration.cameras.size() > 1 ? simulation.render(frame, 1) : Image();
      if (alter(frame, first)) localizer.push(FrameSample{stamp_ns, first.view(), second.view()});
    }
    Hindsight result = localizer.finish();
    live = localizer.poll();

    return result;
  }

  // The ATE in % of the distance.
  [[nodiscard]] double error_percent(const Hindsight& result, bool with_scale = false) const {
    const Evaluation errors = evaluate(truth_of(simulation.body()), {{}, result.odometry}).value();
    return 100 * (with_scale ? errors.ate_sim3 : errors.ate_se3).rmse_m / errors.length_m;
  }

  Simulation simulation;
  std::vector<ImuSample> imu;
  std::vector<GnssFix> fixes;
  std::vector<Estimate> live;
  LocalizerOptions options;
  std::int64_t late_ns = 0;
  bool with_wheels = false;
  std::function<int(int)> shown = [](int frame) { return frame; };
  /// Returns false to drop the frame.
  std::function<bool(int, Image&)> alter = [](int /*frame*/, Image& /*image*/) { return true; };
};

TEST(Cameras, StereoWorksWithAnImuWithoutAndFromAbove) {
  for (const auto& [rig, with_imu] : {std::pair(RigKind::kStereo, true), std::pair(RigKind::kStereo, false),
                                      std::pair(RigKind::kDrone, true)}) {
    Shoot shoot(rig, 8, 2);
    if (!with_imu) shoot.imu.clear();
    EXPECT_LT(shoot.error_percent(shoot.run()), 0.5);
  }
}

TEST(Cameras, APhoneLearnsItsClockShutterAndHeight) {
  for (const std::int64_t offset_ns : {-190'000'000, 190'000'000}) {
    Shoot shoot(RigKind::kPhone, 25, 2);
    const Calibration& truth = shoot.simulation.true_calibration();
    shoot.late_ns = offset_ns - truth.time_shift_ns;
    const Calibration learnt = shoot.run().calibration;
    EXPECT_NEAR(to_seconds(learnt.time_shift_ns), to_seconds(offset_ns), 0.003);
    EXPECT_NEAR(learnt.readout_s, truth.readout_s, 0.005);
    EXPECT_NEAR(learnt.camera_height_m.value(), truth.camera_height_m.value(), 0.04);
  }
}

TEST(Cameras, APhoneWithNoCalibrationLearnsItsLensAndRotation) {
  Shoot shoot(RigKind::kPhone, 30, 3);
  const Calibration& truth = shoot.simulation.true_calibration();
  Camera& guess = shoot.options.calibration.cameras[0];
  guess.fx = guess.fy = 1.15 * guess.fx;
  guess.coefficients[0] = 0;
  shoot.options.calibration.lens_is_guess = true;
  shoot.options.calibration.T_cam0_imu.reset();
  const Hindsight result = shoot.run();
  EXPECT_NEAR(result.calibration.cameras[0].fx / truth.cameras[0].fx, 1, 0.015);
  // Focal length and radial term trade against each other; together they must put a ray where it belongs.
  const Vector2d ray(0.4, 0.25);
  EXPECT_LT((to_pixel(result.calibration.cameras[0], ray) - to_pixel(truth.cameras[0], ray)).norm(), 3);
  EXPECT_LT(result.calibration.T_cam0_imu.value().rotation.angularDistance(truth.T_cam0_imu.value().rotation),
            1.5 * kDegree);
  EXPECT_LT(shoot.error_percent(result), 3);
}

TEST(Cameras, AnUncalibratedPhoneBehindALargeBonnetPullsAwayFromRest) {
  Shoot shoot(RigKind::kPhone, 20, 9);
  shoot.options.calibration.T_cam0_imu.reset();
  EXPECT_LT(shoot.error_percent(shoot.run()), 4);
}

TEST(Cameras, StartsStandingAndStartsBesideABus) {
  for (const std::uint64_t seed : {6, 4}) {
    Shoot shoot(RigKind::kPhone, 14, seed);
    EXPECT_LT(shoot.error_percent(shoot.run()), 1.5) << seed;
  }
}

TEST(Cameras, BearsDarknessWipersATimeStampAndLostOrRepeatedFrames) {
  Shoot shoot(RigKind::kPhone, 20, 2);
  shoot.shown = [](int frame) { return frame % 17 == 16 ? frame - 1 : frame; };
  shoot.alter = [](int frame, Image& image) {
    for (int i = 0; i < image.width * image.height; ++i) {
      const int x = i % image.width;
      const int y = i / image.width;
      if (x > 400 && y > 20 && y < 60) image.pixels[i] = (x / 5 * 7 + y / 6 * 3) % 5 < 2 ? 255 : 0;
      if (std::abs(x + y / 2 - frame % 45 * 60) < 25 || (frame > 360 && frame < 450)) image.pixels[i] = 8;
    }
    return frame % 23 != 22 && (frame < 200 || frame > 245);
  };
  const Hindsight result = shoot.run();
  EXPECT_GT(result.counts.blind_frames, 25);
  EXPECT_LT(shoot.error_percent(result), 1);
}

TEST(Cameras, BridgesAGapInTheImu) {
  Shoot shoot(RigKind::kPhone, 15, 2);
  const Carried& body = shoot.simulation.body();
  std::erase_if(shoot.imu, [&](const ImuSample& sample) {
    return sample.timestamp_ns > body.clock_ns(9) && sample.timestamp_ns < body.clock_ns(11);
  });
  EXPECT_LT(shoot.error_percent(shoot.run()), 1);
}

TEST(Cameras, ADashcamTakesItsScaleFromTheRoad) {
  Shoot shoot(RigKind::kStereo, 15, 2);
  shoot.imu.clear();
  shoot.options.calibration = {{shoot.options.calibration.cameras[0]}};
  shoot.options.calibration.camera_height_m = shoot.simulation.true_calibration().camera_height_m;
  EXPECT_LT(shoot.error_percent(shoot.run()), 1.5);
}

TEST(Cameras, ADashcamLearnsItsHeightFromASpeedThatBeginsLater) {
  Shoot shoot(RigKind::kStereo, 15, 1);
  shoot.imu.clear();
  shoot.with_wheels = true;
  shoot.options.calibration = {{shoot.options.calibration.cameras[0]}};
  EXPECT_NEAR(shoot.run().calibration.camera_height_m.value(),
              shoot.simulation.true_calibration().camera_height_m.value(), 0.04);
}

Shoot& as_dashcam(Shoot& shoot) {
  shoot.imu.clear();
  shoot.options.calibration = {.cameras = {camera_from_view(640, 360, 70)}, .lens_is_guess = true};
  return shoot;
}

TEST(Cameras, AWideDashcamOnBareAsphaltLearnsItsLensAndHeightFromGnssAndTheLane) {
  Shoot shoot(RigKind::kDashcam, 15, 2, 1, Scene::kMotorway);
  shoot.fixes = simulate_gnss(shoot.simulation.body(), false, 2);
  const Hindsight result = as_dashcam(shoot).run();
  const Calibration& truth = shoot.simulation.true_calibration();
  EXPECT_EQ(result.counts.restarts, 0);
  EXPECT_TRUE(result.rejected_fixes_ns.empty());
  EXPECT_LT(shoot.error_percent(result), 2);
  EXPECT_NEAR(result.calibration.cameras[0].fx / truth.cameras[0].fx, 1, 0.08);
  EXPECT_LT(result.calibration.cameras[0].coefficients[0], -0.1);
  EXPECT_NEAR(result.calibration.camera_height_m.value(), truth.camera_height_m.value(), 0.1);
}

TEST(Cameras, APhoneOnAMotorwayKnowsItsLaneAndKeepsItsSpeed) {
  Shoot shoot(RigKind::kPhone, 20, 1, 1, Scene::kMotorway);
  shoot.fixes = simulate_gnss(shoot.simulation.body(), false, 1);
  shoot.options.roads = std::make_shared<TiledRoads>(shoot.simulation.route().roads);
  const Hindsight result = shoot.run();
  const Drive& drive = shoot.simulation.body().drive;
  double right = 0;
  for (const Estimate& row : result.smoothed) {
    const double time_s = to_seconds(row.timestamp_ns - shoot.simulation.route().start_ns);
    if (time_s < 3) continue;
    right += row.lane == true_lane(drive, time_s).first && row.lanes == 3 ? 1 : 0;
    ASSERT_NEAR(row.speed_m_s, drive.speed_m_s(time_s), 2) << time_s;
  }
  EXPECT_GT(right, 0.95 * 17 * 30);
  EXPECT_EQ(std::ranges::count(result.lane_lines, LaneChange::kRight, &LaneLines::change), 1);
  EXPECT_EQ(std::ranges::count(result.lane_lines, LaneChange::kLeft, &LaneLines::change), 0);
  EXPECT_TRUE(result.counts.imu_used);
}

double worst_m(const Shoot& shoot, const Trajectory& track, double after_s) {
  return evaluate(truth_of(shoot.simulation.body()), track, after_s).value().unaligned.value().max_m;
}

TEST(Cameras, ACameraThatLooksAsideKeepsItsScaleAndTellsNoLane) {
  Shoot shoot(RigKind::kSide, 12, 2);
  shoot.imu.clear();
  shoot.options.calibration = {{shoot.options.calibration.cameras[0]}};
  shoot.options.calibration.camera_height_m = shoot.simulation.true_calibration().camera_height_m;
  const Hindsight result = shoot.run();
  EXPECT_TRUE(result.counts.looks_aside);
  EXPECT_LT(shoot.error_percent(result), 5);
  EXPECT_FALSE(result.lane_lines.back().left_m || result.lane_lines.back().right_m);
}

TEST(Cameras, ANarrowLensOverAGlossyBonnetAtNightDoesNoHarmToTheFixes) {
  Shoot shoot(RigKind::kPickup, 12, 3, 1, Scene::kNight);
  shoot.fixes = simulate_gnss(shoot.simulation.body(), false, 3);
  shoot.imu.clear();
  shoot.options.calibration = {{shoot.options.calibration.cameras[0]}};
  const Hindsight result = shoot.run();
  EXPECT_LT(worst_m(shoot, trajectory_of(result.smoothed), 0),
            worst_m(shoot, trajectory_of(shoot.fixes), 0) + 1);
}

// The fixes end before the picture does, so only the IMU can carry the position over the last 50 m.
TEST(Cameras, TheImuGoesOnWithNoSeamWhenThePictureTurnsBlack) {
  Shoot shoot(RigKind::kPhone, 20, 2);
  shoot.fixes = simulate_gnss(shoot.simulation.body(), false, 2);
  shoot.fixes.resize(13);
  shoot.alter = [](int frame, Image& image) {
    if (frame > 14 * 30) std::ranges::fill(image.pixels, 0);
    return true;
  };
  const Hindsight result = shoot.run();
  EXPECT_TRUE(
      std::ranges::any_of(result.findings, [](const Finding& one) { return one.code == "camera_blind"; }));
  EXPECT_LT(worst_m(shoot, trajectory_of(shoot.live), 13), worst_m(shoot, trajectory_of(shoot.fixes), 0) + 4);
}

TEST(Cameras, FixesOverruleACameraThatSeesNothingButALorryAlongside) {
  Shoot shoot(RigKind::kPhone, 12, 1, 0, Scene::kMotorway);
  shoot.fixes = simulate_gnss(shoot.simulation.body(), false, 1);
  shoot.shown = [](int /*frame*/) { return 0; };
  EXPECT_LT(evaluate(truth_of(shoot.simulation.body()), trajectory_of(shoot.run().smoothed), 5)
                .value()
                .unaligned.value()
                .max_m,
            10);
}

TEST(Cameras, WhatWasOnlyGuessedIsNotGivenAsLearnt) {
  Shoot shoot(RigKind::kDashcam, 5, 2, 1, Scene::kMotorway);
  const Hindsight result = as_dashcam(shoot).run();
  const Calibration& learnt = result.calibration;
  // It starts beside a bus. A path that followed the window's turns would be 8% off.
  EXPECT_LT(shoot.error_percent(result, true), 4);
  EXPECT_FALSE(learnt.camera_height_m);
  EXPECT_TRUE(learnt.lens_is_guess);
}

TEST(Cameras, AStabilisedPictureOrAWrongMountingIsNoticedAndDoesNoHarm) {
  for (const RigKind rig : {RigKind::kStabilised, RigKind::kPhone}) {
    Shoot shoot(rig, 25, 2);
    std::optional<Pose>& T_cam_imu = shoot.options.calibration.T_cam0_imu;
    if (rig == RigKind::kPhone) T_cam_imu = Pose{exp_rotation({0, kPi, 0})} * T_cam_imu.value();
    shoot.fixes = simulate_gnss(shoot.simulation.body(), false, 2);
    const Hindsight result = shoot.run();
    EXPECT_EQ(result.counts.was_stabilised, rig == RigKind::kStabilised);
    EXPECT_EQ(result.counts.mounting_was_wrong, rig == RigKind::kPhone);
    const auto rmse_m = [&](const Trajectory& track) {
      return evaluate(truth_of(shoot.simulation.body()), track).value().unaligned.value().rmse_m;
    };
    EXPECT_LT(rmse_m(trajectory_of(result.smoothed)), 1.05 * rmse_m(trajectory_of(shoot.fixes)) + 0.2);
  }
}

// The holder slips by 10 degrees in a quarter of a second.
TEST(Cameras, NoticesAKnock) {
  const Route route = town_route(Scene::kTown, 12, 2);
  const Drive drive(route);
  const Street street(drive, route, 0, 2);
  LocalizerOptions options;
  options.calibration = {{Camera{640, 480, 450, 450, 319.5, 239.5}}};
  options.calibration.camera_height_m = Drive::windscreen().z();
  const Renderer renderer(options.calibration.cameras[0]);
  Localizer localizer(options);
  for (int frame = 0; frame < 180; ++frame) {
    const double time_s = frame / 15.0;
    const Pose pose =
        drive.vehicle_at(time_s) * Pose{yaw_rotation(std::clamp((time_s - 8) * 4, 0.0, 1.0) * 10 * kDegree) *
                                            Quaterniond(0.5, -0.5, 0.5, -0.5),
                                        Drive::windscreen()};
    localizer.push(FrameSample{to_nanoseconds(time_s),
                               renderer.render(street.surfaces(time_s, false), {pose, pose}).view()});
  }
  const Hindsight result = localizer.finish();
  EXPECT_EQ(result.counts.knocks, 1);
  EXPECT_NEAR(result.odometry.back().T_world_body.translation.norm() /
                  (drive.vehicle_at(179 / 15.0).translation - drive.vehicle_at(0).translation).norm(),
              1, 0.03);
}

}  // namespace
}  // namespace wayfix
