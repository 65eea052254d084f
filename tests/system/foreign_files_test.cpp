#include <fmt/format.h>

#include "io/support/text.hpp"
#include "system/program.hpp"

// No command replaces or removes a file that wayfix did not write.
namespace wayfix {
namespace {

class ForeignFiles : public testing::Test {
 protected:
  ForeignFiles() {
    std::string text = "<gpx><trk><trkseg>";
    for (int i = 0; i <= 20; ++i)
      text += fmt::format(R"(<trkpt lat="{}" lon="11"><time>2024-01-01T10:00:{:02}Z</time></trkpt>)",
                          48 + 1e-4 * i, i);
    track_ = scratch_.write("drives/north.gpx", text + "</trkseg></trk></gpx>");
  }

  Path simulated(const std::string& scene, const std::string& rig) {
    Path drive = scratch_ / "drive";
    EXPECT_EQ(program({"simulate", "-o", drive, "--scene", scene, "--rig", rig, "--seconds", "2"}).status, 0);
    return drive;
  }

  // Each of the files by itself stops the command, and is all that the folder holds afterwards.
  void expect_each_stops(std::vector<std::string> command, const std::vector<Path>& names) {
    command.insert(command.end(), {"-o", out_});
    for (const Path& name : names) {
      SCOPED_TRACE(name);
      std::filesystem::remove_all(out_);
      const Path mine = scratch_.write(out_ / name, "mine");
      EXPECT_EQ(program(command).status, 2);
      EXPECT_EQ(read_bytes(mine), "mine");
      for (const auto& entry : std::filesystem::recursive_directory_iterator(out_))
        EXPECT_TRUE(entry.is_directory() || entry.path() == mine) << entry.path();
    }
  }

  Scratch scratch_;
  Path track_;
  Path out_ = scratch_ / "out";
};

TEST_F(ForeignFiles, StopRun) {
  expect_each_stops(
      {"run", simulated("town", "phone"), "--geotag-every", "5"},
      {"live.csv", "smoothed.csv", "track.gpx", "track.geojson", "route.csv", "lanes.csv", "odometry.tum",
       "calib.yaml", "report.html", "summary.json", "geotagged/0000000000000000001.jpg", "live.csv/notes"});
}

TEST_F(ForeignFiles, StopPavement) {
  expect_each_stops({"pavement", simulated("pavement", "drone")},
                    {"ortho.tif", "elevation.tif", "surface.ply", "damage.csv", "damage.geojson",
                     "sections.csv", "pavement.json", "report.html"});
}

TEST_F(ForeignFiles, StopBatchSimulateAndDemo) {
  expect_each_stops({"batch", track_.parent_path()},
                    {"index.csv", "index.html", "streets.csv", "bumps.csv", "fleet.gpkg"});
  expect_each_stops({"simulate"}, {"truth-calib.yaml", "calib.yaml", "cam0/data/1.jpg"});
  expect_each_stops({"demo"}, {"drive/truth.csv", "result/track.gpx", "motorway/result/report.html"});
}

TEST_F(ForeignFiles, StopPlaces) {
  const Path drive = simulated("town", "phone");
  const Path mine = scratch_.write("town.places", "mine");
  EXPECT_EQ(program({"places", "build", drive, "--poses", drive / "truth.csv", "-o", mine}).status, 2);
  EXPECT_EQ(read_bytes(mine), "mine");
}

TEST_F(ForeignFiles, StopASimulationThatWouldReplaceAnEarlierOne) {
  const Path drive = simulated("town", "phone");
  const Path mine = scratch_.write(drive / "cam0/notes.txt", "mine");
  EXPECT_THAT(program({"simulate", "-o", drive, "--seconds", "2"}).err, testing::HasSubstr(mine));
  std::filesystem::remove(mine);
  std::filesystem::remove(drive / ".written-by-wayfix");
  EXPECT_EQ(program({"simulate", "-o", drive, "--seconds", "2", "--rig", "dashcam"}).status, 0);
  EXPECT_FALSE(std::filesystem::exists(drive / "imu0"));
}

TEST_F(ForeignFiles, StayWhereTheyAreNotInTheWay) {
  const std::vector<Path> names{"calib.yaml",   "route.csv",       "lanes.csv",
                                "odometry.tum", "geotagged/a.jpg", ".wayfix-backup/notes"};
  for (const Path& name : names) scratch_.write(out_ / name, "wayfix_format: 1");
  for (const bool has_ledger : {false, true, false}) {
    if (!has_ledger) std::filesystem::remove(out_ / ".written-by-wayfix");
    ASSERT_EQ(program({"run", track_, "-o", out_}).status, 0);
    for (const Path& name : names) EXPECT_EQ(read_bytes(out_ / name), "wayfix_format: 1");
  }
}

// Those releases wrote no ledger, and fewer files.
TEST_F(ForeignFiles, AreNotTheOutputsOfEarlierReleases) {
  const Path drive = simulated("town", "phone");
  for (int i = 0; i < 2; ++i) {
    ASSERT_EQ(program({"run", drive, "--geotag-every", "5", "-o", out_}).status, 0);
    for (const char* later :
         {".written-by-wayfix", "geotagged.csv", "roughness.csv", "bumps.csv", "road-photos"})
      std::filesystem::remove_all(out_ / later);
  }
  scratch_.write(out_ / "route.csv", "mine");
  ASSERT_EQ(program({"run", track_, "-o", out_}).status, 0);
  for (const char* name : {"calib.yaml", "lanes.csv", "odometry.tum"})
    EXPECT_FALSE(std::filesystem::exists(out_ / name)) << name;
  EXPECT_EQ(read_bytes(out_ / "route.csv"), "mine");
}

}  // namespace
}  // namespace wayfix
