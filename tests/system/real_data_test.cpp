#include "io/calibration/calibration_yaml.hpp"
#include "io/support/text.hpp"
#include "io/video/video_file.hpp"
#include "system/program.hpp"

// Guards on real recordings, each within 15% of its figure. The full tables are the benchmark's.
namespace wayfix {
namespace {

class RealData : public testing::Test {
 protected:
  void SetUp() override {
    if (!std::filesystem::is_directory(real_data()))
      GTEST_SKIP() << "no real data at " << real_data() << "; set WAYFIX_DATA";
  }

  double figure(const Path& recording, std::vector<std::string> options, const Path& output,
                const std::string& name, int after_s = 0, const Path& truth = "truth.csv") {
    options.insert(options.begin(), {"run", real_data() / recording, "-o", scratch_.root()});
    const Outcome outcome = program(options);
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return evaluated(real_data() / recording / truth, scratch_ / output, name, after_s);
  }

  Scratch scratch_;
};

TEST_F(RealData, StereoOdometry) {
  EXPECT_LT(figure("drives/kitti-0013", {"--without", "gnss,map"}, "odometry.tum", "/ate_se3/rmse_m"), 0.33);
  EXPECT_LT(figure("drives/kitti-raw", {"--without", "gnss"}, "odometry.tum", "/ate_sim3/rmse_m", 0,
                   "0005-extras/truth.csv"),
            0.4);
}

TEST_F(RealData, MonocularOdometry) {
  EXPECT_LT(figure("drives/kitti-00-start", {"--without", "gnss,map"}, "odometry.tum", "/ate_se3/rmse_m"),
            0.45);
  EXPECT_LT(figure("drives/kitti-03-video", {"--camera-height", "1.65"}, "odometry.tum", "/ate_se3/rmse_m", 0,
                   "truth.tum"),
            1.05);
}

TEST_F(RealData, EverythingOn) {
  EXPECT_LT(figure("drives/kitti-00-start", {}, "smoothed.csv", "/unaligned/rmse_m"), 1.4);
}

TEST_F(RealData, AMapThatLacksTheRoadDoesNoHarm) {
  EXPECT_LT(figure("drives/kitti-0013", {}, "smoothed.csv", "/unaligned/rmse_m"),
            figure("drives/kitti-0013", {"--without", "map"}, "smoothed.csv", "/unaligned/rmse_m") + 0.3);
}

// A good phone with a map, a poor phone, a module that claims too much, and a cheap IMU.
TEST_F(RealData, ReceiversComeOutNoWorseThanTheirFixesAndWithAnHonestRadius) {
  for (const auto& [name, without, live_m, smoothed_m] :
       {std::tuple("mtv-0529-pixel4", "imu", 1.95, 1.87), std::tuple("hk-tst-phone-d", "imu", 15.5, 12.5),
        std::tuple("berlin-ublox-m8t", "imu", 4.0, 3.5), std::tuple("austin-iphone", "map", 6.4, 6.1)}) {
    SCOPED_TRACE(name);
    const Path folder = real_data() / "receivers" / name;
    const Path truth = folder / "truth.csv";
    const double fixes_m = evaluated(truth, folder / "gnss0/data.csv", "/unaligned/rmse_m");
    EXPECT_LT(figure(folder, {"--without", without}, "live.csv", "/unaligned/rmse_m", 3),
              std::min(live_m, 1.15 * fixes_m + 0.3));
    EXPECT_LT(evaluated(truth, scratch_ / "smoothed.csv", "/unaligned/rmse_m"),
              std::min(smoothed_m, 1.05 * fixes_m + 0.2));
    EXPECT_LT(evaluated(truth, scratch_ / "smoothed.csv", "/max_jump_m"), 1);
    EXPECT_GT(evaluated(truth, scratch_ / "live.csv", "/inside_radius"), 0.8);
  }
}

TEST_F(RealData, APictureOnItsSideOverAGlossyBonnetHasItsDistance) {
  const Path turned = scratch_ / "turned.mp4";
  ASSERT_EQ(run_tool({"ffmpeg", "-v", "error", "-i", real_data() / "hard-clips/04/video.mp4", "-vf",
                      "transpose=1", "-crf", "12", turned}),
            0);
  const auto distance_m = [&](const Path& video, const char* told) {
    // Its lens is of 40 degrees.
    const auto [width, height] = read_video_header(video).size;
    const Path lens = scratch_.write(
        "lens.yaml", calibration_yaml({{{width, height, 722, 722, width / 2.0, height / 2.0}}}));
    const Outcome outcome = program({"run", video, "--calib", lens, "-o", scratch_ / "out"});
    EXPECT_THAT(outcome.err,
                testing::AllOf(testing::HasSubstr(told), testing::HasSubstr("show the vehicle itself")));
    return nlohmann::json::parse(read_bytes(scratch_ / "out/summary.json")).at("distance_m").get<double>();
  };
  EXPECT_NEAR(distance_m(turned, "on its side") / distance_m(real_data() / "hard-clips/04/video.mp4", "cam0"),
              1, 0.1);
}

TEST_F(RealData, PhotosFindTheirClocksSecondsAndAVideoRefusesAStrangeTrack) {
  const Path cases = real_data() / "cases";
  EXPECT_THAT(program({"check", cases / "photos-clock-drift/a", "--gnss",
                       cases / "mended/clip-in-long-track/clip.gpx"})
                  .err,
              testing::ContainsRegex("clock is (29\\.[6-9]|30\\.[0-4]) s ahead"));
  const Outcome strange = program({"check", real_data() / "clips/night/video.mp4", "--gnss",
                                   real_data() / "routes/kitti-07/gnss0/data.csv"});
  EXPECT_EQ(strange.status, 2);
  EXPECT_THAT(strange.err, testing::HasSubstr("--gnss-offset"));
}

TEST_F(RealData, AWindscreenClipHasItsDistanceAndCarriesItsTrackThroughAnOutage) {
  const Path clip = real_data() / "clips/comma-start";
  const Path truth = clip / "truth.csv";
  EXPECT_NEAR(figure(clip / "video.mp4", {}, "odometry.tum", "/scale", 0, truth), 1, 0.115);
  EXPECT_LT(figure(clip / "video.mp4", {"--gnss", clip / "track-outage.csv", "--gnss-offset", "0"},
                   "live.csv", "/unaligned/rmse_m", 2, truth),
            1.45);
}

TEST_F(RealData, PaintAndAMapHoldThePositionInItsLane) {
  const Path drive = real_data() / "drives/kitti-04";
  EXPECT_LT(figure(drive, {}, "live.csv", "/unaligned/rmse_m", 3), 1.56);
}

TEST_F(RealData, RoutesWithoutImages) {
  const Path route = real_data() / "routes/kitti-05";
  EXPECT_LT(figure(route, {"--gnss", route / "gnss-city.csv"}, "live.csv", "/unaligned/rmse_m", 20), 2.65);
  EXPECT_LT(figure(route, {"--gnss", route / "gnss-rough.csv", "--odometry", route / "odometry-drifting.tum"},
                   "live.csv", "/unaligned/mean_m", 90),
            3.85);
  EXPECT_LT(figure("routes/comma-highway", {}, "live.csv", "/unaligned/rmse_m", 20), 3.75);
}

}  // namespace
}  // namespace wayfix
