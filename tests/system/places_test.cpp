#include <fmt/format.h>
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/readers.hpp"
#include "io/recordings/recording.hpp"
#include "io/support/text.hpp"
#include "io/tracks/trajectory.hpp"
#include "io/video/photo_tags.hpp"
#include "io/writers/track_writers.hpp"
#include "support/drives.hpp"
#include "system/program.hpp"

namespace wayfix {
namespace {

nlohmann::json summary_of(const Path& out) {
  return nlohmann::json::parse(read_bytes(out / "summary.json"));
}

// A blind drive whose poses get a fix every 0.4 s, 0.4 s late.
Localised run_with_fixes(const BlindDrive& blind,
                         const std::function<std::optional<Vector3d>(double)>& error_at) {
  Localizer localizer(blind.options);
  const LocalFrame frame(blind.route.origin);
  for (std::size_t i = 0; i < blind.recording.odometry.size(); ++i) {
    const double then_s = 0.1 * static_cast<double>(i) - 0.4;
    if (const auto error = i % 4 == 0 && i > 0 ? error_at(then_s) : std::nullopt) {
      const Pose truth = blind.body.at(then_s);
      EXPECT_TRUE(localizer.push(PoseFix{blind.recording.odometry[i - 4].timestamp_ns,
                                         frame.to_geodetic(truth.translation + *error), truth.rotation,
                                         Matrix3d::Identity() * 0.01, 0.01}));
    }
    localizer.push(blind.recording.odometry[i]);
  }
  EXPECT_FALSE(localizer.push(
      PoseFix{blind.body.clock_ns(1e4), {}, Quaterniond::Identity(), Matrix3d::Constant(NAN)}));
  Hindsight hindsight = localizer.finish();
  return {localizer.poll(), std::move(hindsight)};
}

TEST(PoseFixes, GiveTheScaleAndComeBackWithoutAJumpAndALookAlikeIsIgnored) {
  BlindDrive blind(town_route(Scene::kTown, 70, 1));
  blind.add_odometry(0.2);
  blind.options.roads = nullptr;
  const Localised result = run_with_fixes(blind, [](double time_s) -> std::optional<Vector3d> {
    if (time_s > 30 && time_s < 55) return std::nullopt;
    return time_s > 10 && time_s < 12 ? Vector3d(16, 0, 0) : Vector3d::Zero();
  });
  const Evaluation errors = blind.errors(result.live, 3);
  EXPECT_LT(errors.unaligned.value().max_m, 3);
  EXPECT_LT(errors.max_jump_m, 0.6);
  EXPECT_EQ(result.live[450].status, Status::kCoasting);
  EXPECT_LT(blind.rmse(result.live, 60), 0.1);
}

TEST(PoseFixes, ThatDoNotKeepStepWithTheOdometryAnchorNothing) {
  BlindDrive blind(town_route(Scene::kTown, 20, 1));
  blind.add_odometry();
  const Localised result = run_with_fixes(blind, [](double time_s) { return Vector3d(20 * time_s, 0, 0); });
  EXPECT_EQ(result.hindsight.accepted_pose_fixes, 0);
  EXPECT_FALSE(result.live.back().position);
}

TEST(Places, AMapOfOneCameraLocatesTheOtherOnTheEarthAndOffIt) {
  Scratch scratch;
  const Path drive = scratch / "drive";
  const Path map = scratch / "a.places";
  program({"simulate", "-o", drive, "--rig", "stereo", "--seconds", "7", "--seed", "3"});
  ASSERT_EQ(
      program({"places", "build", drive, "--poses", drive / "truth.csv", "--without", "cam1", "-o", map})
          .status,
      0);
  for (const char* threads : {"1", "2"})
    ASSERT_EQ(program({"run", drive, "--places", map, "--without", "cam0,imu,gnss,mag,map", "-o",
                       scratch / threads, "--threads", threads})
                  .status,
              0);
  EXPECT_TRUE(read_bytes(scratch / "1/live.csv") == read_bytes(scratch / "2/live.csv"));
  EXPECT_LT(evaluated(drive / "truth.csv", scratch / "1/live.csv", "/unaligned/rmse_m", 2), 0.2);

  const std::vector<std::string> own{"places",  "build", drive, "--poses", scratch / "1/odometry.tum",
                                     "--every", "6",     "-o",  map};
  std::vector<std::string> adding = own;
  adding.emplace_back("--add");
  EXPECT_THAT(program(adding).err, testing::HasSubstr("only one has a position on Earth"));
  ASSERT_EQ(program(own).status, 0);
  const auto size = std::filesystem::file_size(map);
  ASSERT_EQ(program(adding).status, 0);
  EXPECT_GT(std::filesystem::file_size(map), size * 3 / 2);
  ASSERT_EQ(program({"run", drive, "--places", map, "--without", "gnss", "-o", scratch / "own"}).status, 0);
  EXPECT_FALSE(std::filesystem::exists(scratch / "own/live.csv"));
  EXPECT_LT(evaluated(drive / "truth.csv", scratch / "own/located.tum", "/ate_sim3/rmse_m"), 0.5);
}

TEST(Places, PanoramasPlaceADriveWithoutGnss) {
  Scratch scratch;
  const Path drive = scratch / "drive";
  program({"simulate", "-o", drive, "--seconds", "9", "--seed", "3", "--panoramas", "--traffic", "0"});
  ASSERT_EQ(program({"places", "import", "photos", drive / "panoramas", "-o", scratch / "a.places"}).status,
            0);
  ASSERT_EQ(program({"run", drive, "--places", scratch / "a.places", "--without", "gnss,map", "-o",
                     scratch / "out"})
                .status,
            0);
  EXPECT_LT(evaluated(drive / "truth.csv", scratch / "out/smoothed.csv", "/unaligned/rmse_m"), 1.2);
}

TEST(Places, RealPanoramasLocateViewsFromOneThatIsLeftOut) {
  const Path street = real_data() / "panoramas/lyon";
  if (!std::filesystem::exists(street)) GTEST_SKIP() << "no real data; set WAYFIX_DATA";
  const Scratch scratch;
  const Path query = entries_of(street / "queries").at(1);
  std::filesystem::create_directory(scratch / "others");
  for (const Path& file : entries_of(street)) {
    if (file.extension() == ".jpg" && file.stem() != query.filename())
      std::filesystem::create_symlink(std::filesystem::absolute(file), scratch / "others" / file.filename());
  }
  program({"places", "import", "photos", scratch / "others", "-o", scratch / "a.places"});
  ASSERT_EQ(program({"run", query, "--places", scratch / "a.places", "-o", scratch / "out"}).status, 0);
  const Geodetic truth = read_photo_tags(street / (query.filename().string() + ".jpg")).position.value();
  Warnings warnings;
  const std::vector<TrackPoint> located = read_trajectory(scratch / "out/smoothed.csv", warnings).track;
  EXPECT_GE(located.size(), 2);
  for (const TrackPoint& point : located) EXPECT_LT(enu_offset(truth, point.position).head<2>().norm(), 1.5);
}

TEST(Places, ARealMapLocatesAnotherCameraAndAnotherStreetNothing) {
  const Path drives = real_data() / "drives";
  if (!std::filesystem::exists(drives)) GTEST_SKIP() << "no real data; set WAYFIX_DATA";
  Scratch scratch;
  program({"places", "build", drives / "kitti-00-start", "--poses", drives / "kitti-00-start/truth.csv",
           "--every", "10", "-o", scratch / "a.places"});
  program(
      {"run", drives / "kitti-00-start-colour", "--places", scratch / "a.places", "-o", scratch / "same"});
  EXPECT_LT(evaluated(drives / "kitti-00-start/truth.csv", scratch / "same/live.csv", "/unaligned/rmse_m"),
            0.25);
  program({"run", drives / "kitti-0013", "--places", scratch / "a.places", "--without", "gnss,cam1", "-o",
           scratch / "other"});
  EXPECT_EQ(summary_of(scratch / "other")["places"]["located"], 0);
}

}  // namespace

}  // namespace wayfix
