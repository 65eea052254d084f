#include <gtest/gtest.h>

#include "core/roads/tiles.hpp"
#include "io/writers/track_writers.hpp"
#include "support/drives.hpp"

// Simulated drives without images, through the Localizer.
namespace wayfix {
namespace {

Route town(double duration_s = 120) {
  return town_route(Scene::kTown, duration_s, 2);
}

double gnss_rmse(const BlindDrive& drive) {
  return evaluate(truth_of(drive.body), trajectory_of(drive.recording.gnss), 20)
      .value()
      .unaligned.value()
      .rmse_m;
}

const Estimate& row_at(const std::vector<Estimate>& rows, double time_s) {
  return rows.at(static_cast<std::size_t>(10 * time_s));
}

TEST(Fusion, ATrackAloneWithFixesFarApartIsFollowedAndNotRejected) {
  BlindDrive blind(town_route(Scene::kTown, 240, 3));
  blind.recording.imu.clear();
  std::erase_if(blind.recording.gnss,
                [](const GnssFix& fix) { return fix.timestamp_ns / 1'000'000'000 % 8 != 0; });
  for (GnssFix& fix : blind.recording.gnss) fix.speed_m_s = fix.bearing_deg = std::nullopt;
  const Localised result = blind.run();
  EXPECT_TRUE(result.hindsight.rejected_fixes_ns.empty());
  EXPECT_LT(blind.rmse(result.hindsight.smoothed), 8);
}

TEST(Fusion, AnImuAtAnyAngleBeatsGnssWithoutJumpsAndKnowsItsError) {
  for (const Vector3d& mounting : {Vector3d(0, 0, 0), Vector3d(1.5, 0.2, 2.2), Vector3d(-0.4, 2.6, 0.7)}) {
    const BlindDrive drive(town(), exp_rotation(mounting));
    const Localised result = drive.run();
    const Evaluation live = drive.errors(result.live);
    EXPECT_LT(drive.rmse(result.live), 0.6 * gnss_rmse(drive));
    EXPECT_LT(drive.rmse(result.hindsight.smoothed), 1.3);
    EXPECT_LT(live.max_jump_m, 1);
    EXPECT_GT(live.inside_radius.value(), 0.9);
    EXPECT_TRUE(result.live.back().way_id);
    EXPECT_LT(result.live.back().R_enu_body.angularDistance(drive.body.at(120).rotation), 3 * kDegree);
  }
}

TEST(Fusion, RejectsARunOfFalseFixesThatClaimToBeGood) {
  BlindDrive drive(town());
  drive.alter_fixes(60, 72, Vector3d(20, -15, 0));
  const Localised result = drive.run();
  EXPECT_LT(drive.errors(result.live, 55).unaligned.value().max_m, 4);
  EXPECT_EQ(result.hindsight.rejected_fixes_ns.size(), 12);
}

TEST(Fusion, RecoversWhenTheFirstFixesWereTheFalseOnes) {
  for (const double offset_m : {30.0, 5000.0}) {
    BlindDrive drive(town());
    drive.alter_fixes(0, 20, Vector3d(offset_m, 0, 0));
    EXPECT_LT(drive.rmse(drive.run().live, 80), 3) << offset_m;
  }
}

TEST(Fusion, CoastsThroughAnOutageOnWheelSpeedAndSaysSo) {
  BlindDrive drive(town());
  drive.options.roads = nullptr;
  drive.alter_fixes(70, 110, std::nullopt);
  for (int i = 0; i < 1200; ++i)
    drive.recording.speeds.push_back({drive.body.clock_ns(i / 10.0), 0.98 * drive.drive.speed_m_s(i / 10.0)});
  const Localised result = drive.run();
  EXPECT_EQ(row_at(result.live, 69).status, Status::kTracking);
  EXPECT_EQ(row_at(result.live, 100).status, Status::kCoasting);
  EXPECT_GT(row_at(result.live, 109).radius_95_m, std::hypot(row_at(result.live, 69).radius_95_m, 3));
  EXPECT_LT(drive.errors(result.live).unaligned.value().max_m, 9);
}

TEST(Fusion, StandsStillAtARedLightWithoutGnss) {
  BlindDrive drive(town_route(Scene::kRedLight, 130, 2));
  drive.alter_fixes(40, 200, std::nullopt);
  const std::vector<Estimate> live = drive.run().live;
  EXPECT_LT(enu_offset(row_at(live, 42).position.value(), live.back().position.value()).head<2>().norm(),
            0.5);
}

TEST(Fusion, TheCompassGivesTheHeadingBeforeTheCarMoves) {
  Route route = town(30);
  route.points.insert(route.points.begin(), 100, route.points.front());
  route.points.resize(route.times_s.size());
  BlindDrive drive(route);
  for (int i = 0; i < 300; ++i) {
    drive.recording.magnetometer.push_back(
        {drive.body.clock_ns(i / 10.0), drive.body.at(i / 10.0).rotation.conjugate() * Vector3d(0, 20, -43)});
  }
  EXPECT_LT(row_at(drive.run().live, 5).R_enu_body.angularDistance(drive.body.at(5).rotation), 30 * kDegree);
}

TEST(Fusion, ACompassThatLiesDoesNotOverruleMotion) {
  BlindDrive drive(town(60));
  for (int i = 0; i < 600; ++i) {
    drive.recording.magnetometer.push_back(
        {drive.body.clock_ns(i / 10.0),
         drive.body.at(i / 10.0).rotation.conjugate() * Vector3d(0, -20, -43)});
  }
  EXPECT_LT(drive.run().live.back().R_enu_body.angularDistance(drive.body.at(60).rotation), 4 * kDegree);
}

TEST(Fusion, ScalesAnOdometryInNoUnitWithAnImuAndWithout) {
  for (const bool with_imu : {true, false}) {
    BlindDrive drive(town());
    drive.add_odometry(0.03);
    if (!with_imu) drive.recording.imu.clear();
    const Localised result = drive.run();
    EXPECT_LT(drive.rmse(result.hindsight.smoothed), 1.5);
    EXPECT_NEAR(evaluate(truth_of(drive.body), {{}, result.hindsight.odometry}).value().scale, 1, 0.02);
  }
}

TEST(Fusion, TakesPosesWhoseAxesAreNotTheImus) {
  BlindDrive drive(town());
  drive.add_odometry();
  for (PoseSample& pose : drive.recording.odometry)
    pose.T_world_body = pose.T_world_body * Pose{Quaterniond(0.5, 0.5, -0.5, -0.5)};
  EXPECT_LT(drive.rmse(drive.run().live, 60), 2);
}

TEST(Fusion, CarriesOnWhenTheOdometryIsResetOrStops) {
  BlindDrive drive(town());
  drive.add_odometry();
  std::vector<PoseSample>& poses = drive.recording.odometry;
  for (std::size_t i = 500; i < poses.size(); ++i)
    poses[i].T_world_body = Pose{yaw_rotation(2), {500, 0, 0}} * poses[i].T_world_body;
  poses.erase(poses.begin() + 800, poses.begin() + 860);
  const Localised result = drive.run();
  EXPECT_EQ(result.live.size(), poses.size());
  EXPECT_LT(drive.errors(result.live, 45).unaligned.value().max_m, 4);
}

TEST(Fusion, FindsThePlaceFromThePathsShapeAndIsHonestUntilThen) {
  BlindDrive drive(town(150));
  drive.add_odometry();
  drive.recording.gnss.clear();
  drive.options.near = moved(LocalFrame(drive.route.origin).to_geodetic(drive.route.points[0]), {90, -70, 0});
  const Localised result = drive.run();
  EXPECT_EQ(row_at(result.live, 10).status, Status::kSearching);
  EXPECT_EQ(result.live.back().status, Status::kTracking);
  EXPECT_GT(drive.errors(result.live, 0).inside_radius.value(), 0.9);
  EXPECT_LT(drive.rmse(result.live, 130), 3);
  EXPECT_LT(drive.rmse(result.hindsight.smoothed, 0), 3);
  EXPECT_EQ(row_at(result.hindsight.smoothed, 10).status, Status::kTracking);
}

TEST(Fusion, LeavesTheMapWhereItLacksTheRoadAndComesBack) {
  BlindDrive drive(town());
  const std::int64_t missing = row_at(drive.run().hindsight.smoothed, 45).way_id.value();
  std::erase_if(drive.route.roads, [&](const Road& road) { return road.way_id == missing; });
  drive.options.roads = std::make_shared<TiledRoads>(drive.route.roads);
  const Localised result = drive.run();
  EXPECT_FALSE(row_at(result.hindsight.smoothed, 45).way_id);
  EXPECT_TRUE(result.live.back().way_id);
  EXPECT_LT(drive.rmse(result.live), gnss_rmse(drive));
}

TEST(Fusion, SmoothsATrackAlone) {
  BlindDrive drive(town());
  drive.recording.imu.clear();
  EXPECT_LT(drive.rmse(drive.run().hindsight.smoothed), 0.8 * gnss_rmse(drive));
}

// Along a southern parallel and over the date line, at 30 m/s. To hold its latitude the car bears
// steadily towards the pole.
TEST(Fusion, DrivesAThousandKilometres) {
  constexpr double kLatitudeDeg = -60;
  const double turn_per_m = std::tan(kLatitudeDeg * kDegree) / 6.39e6;
  LocalizerOptions options;
  options.external_odometry = ExternalOdometry::kMetric;
  options.keep_history = false;
  Localizer localizer(options);
  Geodetic place{kLatitudeDeg, 170, 0};
  Pose pose;
  double worst_m = 0;
  for (std::int64_t second = 0; second < 33'400; ++second) {
    if (second % 30 == 0 || second < 10) localizer.push(GnssFix{second * 1'000'000'000, place, true, 1});
    localizer.push(PoseSample{second * 1'000'000'000, pose});
    place = moved(place, {30, 0, 0});
    pose = pose * Pose{exp_rotation({0, 30 / 6.39e6, 30 * turn_per_m}), {30, 0, 0}};
    for (const Estimate& row : localizer.poll()) {
      const double east_m = 30 * to_seconds(row.timestamp_ns);
      if (east_m > 300)
        worst_m = std::max(
            worst_m, enu_offset(moved({kLatitudeDeg, 170, 0}, {east_m, 0, 0}), row.position.value()).norm());
    }
  }
  EXPECT_LT(place.longitude_deg, -170);
  EXPECT_LT(worst_m, 1);
}

TEST(Localizer, RefusesWhatMustNotReachAnEstimator) {
  const BlindDrive drive(town(30));
  Localizer clean(drive.options);
  Localizer pestered(drive.options);
  for (Localizer* localizer : {&clean, &pestered}) localizer->push(drive.recording.gnss[0]);
  for (const ImuSample& sample : drive.recording.imu) {
    EXPECT_FALSE(pestered.push(ImuSample{sample.timestamp_ns, {std::nan(""), 0, 0}, sample.accel_m_s2}));
    EXPECT_FALSE(pestered.push(GnssFix{sample.timestamp_ns, {91, 0, 0}}));
    EXPECT_FALSE(pestered.push(SpeedSample{sample.timestamp_ns, HUGE_VAL}));
    EXPECT_FALSE(pestered.push(FrameSample{sample.timestamp_ns}));
    EXPECT_TRUE(clean.push(sample) && pestered.push(sample));
    EXPECT_FALSE(pestered.push(sample));
  }
  EXPECT_EQ(estimates_csv(clean.finish().smoothed), estimates_csv(pestered.finish().smoothed));
  LocalizerOptions impossible;
  impossible.calibration.cameras.emplace_back();
  EXPECT_THROW(Localizer{impossible}, std::invalid_argument);
}

}  // namespace
}  // namespace wayfix
