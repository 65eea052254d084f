#include "system/program.hpp"

#include "io/support/text.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;

class Program : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(program({"simulate", "-o", drive_, "--seconds", "6", "--seed", "2"}).status, 0);
  }

  Outcome run(const std::string& out, std::vector<std::string> options = {}) {
    options.insert(options.begin(), {"run", drive_, "-o", scratch_ / out});
    return program(options);
  }

  // Keeps the header and the rows up to a time.
  void cut(const Path& name, const std::string& last_ns) {
    const std::string text = read_bytes(drive_ / name);
    std::string kept;
    for (const std::string_view line : split_lines(text)) {
      if (line.starts_with('#') || line.substr(0, last_ns.size()) <= last_ns)
        kept += std::string(line) + "\n";
    }
    scratch_.write(drive_ / name, kept);
  }

  Scratch scratch_;
  Path drive_ = scratch_ / "drive";
};

TEST_F(Program, AReplayGivesTheSameBytesWithAnyThreadsAndNeverReadsTheTruth) {
  ASSERT_EQ(run("one", {"--threads", "1"}).status, 0);
  scratch_.write(drive_ / "truth.csv", "not a truth");
  ASSERT_EQ(run("four", {"--threads", "4"}).status, 0);
  for (const char* name : {"live.csv", "smoothed.csv", "odometry.tum", "summary.json", "report.html",
                           "track.gpx", "track.geojson", "calib.yaml"}) {
    EXPECT_TRUE(read_bytes(scratch_ / "one" / name) == read_bytes(scratch_ / "four" / name)) << name;
  }
  EXPECT_EQ(split_lines(read_bytes(scratch_ / "one/live.csv")).size(),
            split_lines(read_bytes(drive_ / "cam0/data.csv")).size());
  EXPECT_EQ(
      nlohmann::json::parse(read_bytes(scratch_ / "one/track.geojson"))["features"][0]["geometry"]["type"],
      "LineString");
}

TEST_F(Program, CuttingARecordingShortLeavesTheEarlierLiveRowsUnchanged) {
  run("whole");
  run("whole-blind", {"--without", "cam0"});
  for (const char* name : {"cam0", "imu0", "gnss0", "mag0"})
    cut(Path(name) / "data.csv", "1700000003777000000");
  run("short");
  run("short-blind", {"--without", "cam0"});
  for (const std::string kind : {"", "-blind"}) {
    const std::string part = read_bytes(scratch_ / ("short" + kind) / "live.csv");
    const std::string whole = read_bytes(scratch_ / ("whole" + kind) / "live.csv");
    EXPECT_GT(part.size(), whole.size() / 2);
    EXPECT_LT(part.size(), whole.size());
    EXPECT_TRUE(whole.starts_with(part)) << kind;
  }
}

TEST_F(Program, TheLearntCalibrationIsTakenBackButNeverOverwritten) {
  run("first");
  EXPECT_EQ(run("second", {"--calib", scratch_ / "first/calib.yaml"}).status, 0);
  EXPECT_LT(evaluated(drive_ / "truth.csv", scratch_ / "second/odometry.tum", "/ate_se3/rmse_m"), 1);
  for (const Outcome& refused : {run("first", {"--calib", scratch_ / "first/calib.yaml"}), run("drive")}) {
    EXPECT_EQ(refused.status, 2);
    EXPECT_THAT(refused.err, HasSubstr("would be overwritten"));
  }
}

TEST_F(Program, OffTheEarthThereAreNoTracksAndTheSummarySaysWhy) {
  run("out");
  ASSERT_EQ(run("out", {"--without", "gnss"}).status, 0);
  EXPECT_FALSE(std::filesystem::exists(scratch_ / "out/live.csv"));
  EXPECT_TRUE(std::filesystem::exists(scratch_ / "out/odometry.tum"));
  EXPECT_THAT(read_bytes(scratch_ / "out/summary.json"), HasSubstr("Nothing ties this run to the Earth"));
  ASSERT_EQ(run("out", {"--without", "gnss", "--near", "45,-30"}).status, 0);
  EXPECT_THAT(read_bytes(scratch_ / "out/live.csv"), testing::EndsWith(",searching,,,,,,,\n"));
}

TEST_F(Program, OneBadFrameIsSkippedAndManyAreAnError) {
  const std::vector<std::filesystem::directory_entry> frames(
      std::filesystem::directory_iterator(drive_ / "cam0/data"), {});
  scratch_.write(frames[0].path(), "\xff\xd8 cut short");
  const Outcome skipped = run("out");
  EXPECT_EQ(skipped.status, 0);
  EXPECT_THAT(skipped.err, HasSubstr("Skipped: " + frames[0].path().string()));
  const std::string before = read_bytes(scratch_ / "out/live.csv");
  for (std::size_t i = 0; i < frames.size() / 2; ++i) std::filesystem::remove(frames[i]);
  EXPECT_EQ(run("out").status, 2);
  EXPECT_EQ(read_bytes(scratch_ / "out/live.csv"), before);
}

TEST_F(Program, WrongUsageAndBadInputGiveStatusTwo) {
  for (const std::vector<std::string>& options :
       std::vector<std::vector<std::string>>{{"--without", "lidar"},
                                             {"--unscaled"},
                                             {"--near", "95,0"},
                                             {"--camera-height", "nan"},
                                             {"--threads", "0"},
                                             {"--map", scratch_ / "none.osm"},
                                             {"--gnss", scratch_.write("empty.csv", "")},
                                             {"--without", "cam0,imu,gnss"}}) {
    EXPECT_EQ(run("out", options).status, 2) << options.back();
  }
  EXPECT_FALSE(std::filesystem::exists(scratch_ / "out"));
  EXPECT_EQ(program({"simulate", "-o", scratch_.root()}).status, 2);
  EXPECT_EQ(run("empty.csv/out").status, 1);
}

TEST_F(Program, SimulatesAlongAGivenRoute) {
  ASSERT_EQ(program({"simulate", "-o", scratch_ / "again", "--route", drive_ / "truth.csv", "--map",
                     drive_ / "map.osm", "--rig", "stereo"})
                .status,
            0);
  EXPECT_LT(evaluated(drive_ / "truth.csv", scratch_ / "again/truth.csv", "/unaligned/max_m"), 0.3);
  EXPECT_THAT(program({"run", scratch_ / "again", "-o", scratch_ / "out"}).err,
              HasSubstr("using cam0, cam1, imu, gnss, mag, map"));
}

TEST(Demo, PrintsTheErrorsALaneChangeAndTheReport) {
  const Scratch scratch;
  const Outcome demo = program({"demo", "-o", scratch.root(), "--seconds", "9"});
  EXPECT_THAT(demo.out, testing::ContainsRegex("in lane 1 of 3.*changes to lane 2 of 3"));
  EXPECT_THAT(demo.out, testing::ContainsRegex("GPS alone +[0-9.]+ m.*wayfix, live +[0-9.]+ m"));
  EXPECT_THAT(demo.out, HasSubstr((scratch / "result/report.html").string()));
  EXPECT_THAT(demo.err, testing::Not(HasSubstr("warning")));
  const auto worst_m = [&](const char* track) {
    return evaluated(scratch / "motorway/drive/truth.csv", scratch / "motorway" / track, "/unaligned/max_m");
  };
  EXPECT_LT(worst_m("result/live.csv"), worst_m("drive/gnss0/data.csv") + 1);
  EXPECT_LT(worst_m("result/smoothed.csv"), worst_m("drive/gnss0/data.csv"));
}

TEST(Help, EveryCommandHasAnExample) {
  for (const char* command : {"run", "check", "places", "pavement", "eval", "simulate", "demo"})
    EXPECT_THAT(program({command, "--help"}).out, HasSubstr(std::string("  wayfix ") + command));
}

}  // namespace
}  // namespace wayfix
