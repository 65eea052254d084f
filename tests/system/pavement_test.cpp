#include <fmt/format.h>
#include "core/geometry/earth.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/table.hpp"
#include "system/program.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;

struct ListedHole {
  Geodetic place;
  double depth_mm;
};

std::vector<ListedHole> holes_in(const Path& file) {
  Warnings warnings;
  std::vector<ListedHole> holes;
  for (Table table(file, warnings); table.next();) {
    const auto number = [&](std::string_view name) {
      return table.optional_number(table.column({name})).value_or(0);
    };
    holes.push_back({{number("latitude"), number("longitude"), 0}, number("depthmm")});
  }
  return holes;
}

// Without its empty cells.
std::vector<double> column_of(const Path& file, std::string_view name) {
  Warnings warnings;
  std::vector<double> values;
  for (Table table(file, warnings); table.next();) {
    if (const auto value = table.optional_number(table.column({name}))) values.push_back(*value);
  }
  return values;
}

class Pavement : public testing::TestWithParam<const char*> {};

TEST_P(Pavement, MeasuresEachHoleAndPutsTheSurfaceWhereGdalFindsIt) {
  Scratch scratch;
  const Path drive = scratch / "drive";
  const Path out = scratch / "out";
  program({"simulate", "-o", drive, "--scene", "pavement", "--rig", GetParam(), "--seconds", "7"});
  // The truth stands in for a survey-grade receiver.
  std::string fixes = "time,lat,lon,alt,accuracy\n";
  Warnings warnings;
  int row = 0;
  for (Table truth(drive / "truth.csv", warnings); truth.next();) {
    if (row++ % 4 == 0)
      fixes += fmt::format("{},{},{},{},0.05\n", truth.cell(0), truth.cell(1), truth.cell(2), truth.cell(3));
  }
  ASSERT_EQ(program({"pavement", drive, "--gnss", scratch.write("fixes.csv", fixes), "-o", out}).status, 0);
  const std::vector<ListedHole> found = holes_in(out / "damage.csv");
  const std::vector<ListedHole> truth = holes_in(drive / "true-damage.csv");
  ASSERT_GE(found.size(), 2);
  for (const ListedHole& hole : found) {
    const auto own = std::find_if(truth.begin(), truth.end(), [&](const ListedHole& one) {
      return enu_offset(one.place, hole.place).norm() < 0.5;
    });
    ASSERT_NE(own, truth.end());
    EXPECT_NEAR(hole.depth_mm, own->depth_mm, 3);
  }
  const Geodetic& place = found[0].place;
  ASSERT_EQ(
      run_tool(
          {"bash", "-c",
           R"(gdallocationinfo -valonly -wgs84 "$0/elevation.tif" $1 $2 >"$0/height"; gdalinfo "$0/ortho.tif" >"$0/info")",
           out, fmt::format("{}", place.longitude_deg), fmt::format("{}", place.latitude_deg)}),
      0);
  EXPECT_NEAR(std::stod(read_bytes(out / "height")), 50 - 1.35, 0.25);
  EXPECT_THAT(read_bytes(out / "info"),
              testing::AllOf(HasSubstr("UTM zone 2"), HasSubstr("ColorInterp=Alpha")));
  EXPECT_THAT(read_head(out / "surface.ply", 400), testing::ContainsRegex("element face 0*[1-9]"));

  EXPECT_THAT(program({"pavement", drive, "--without", "cam1", "-o", out}).err,
              HasSubstr("there is one camera"));
  Calibration bent = read_calibration(drive / "calib.yaml");
  bent.cameras[1].cy += 6;
  EXPECT_THAT(
      program({"pavement", drive, "--calib", scratch.write("bent.yaml", calibration_yaml(bent)), "-o", out})
          .err,
      HasSubstr("do not line up"));
}

INSTANTIATE_TEST_SUITE_P(Rigs, Pavement, testing::Values("drone", "stereo"),
                         [](const auto& rig) { return rig.param; });

// The road is sound for its first 30 m, and its ruts are 20 mm deep from 45 m on.
TEST(Ruts, AreMeasuredFromADroneAndASoundRoadHasNone) {
  const Scratch scratch;
  program({"simulate", "-o", scratch / "drive", "--scene", "pavement", "--rig", "drone", "--seconds", "13"});
  ASSERT_EQ(program({"pavement", scratch / "drive", "-o", scratch / "out"}).status, 0);
  const std::vector<double> ruts_mm = column_of(scratch / "out/sections.csv", "rutdepthmm");
  ASSERT_GE(ruts_mm.size(), 6);
  EXPECT_LT(ruts_mm[1], 5);
  EXPECT_NEAR(ruts_mm[5], 20, 5);
}

TEST(DroneOdometry, KeepsItsScaleOverAPlane) {
  Scratch scratch;
  const Path drive = scratch / "drive";
  program({"simulate", "-o", drive, "--scene", "pavement", "--rig", "drone", "--seconds", "15"});
  ASSERT_EQ(program({"run", drive, "--without", "imu,gnss,mag,map,vehicle", "-o", scratch / "out"}).status,
            0);
  EXPECT_NEAR(evaluated(drive / "truth.csv", scratch / "out/odometry.tum", "/scale"), 1, 6e-4);
}

TEST(RealPavement, EachPairHasOneHoleOfItsKnownDepth) {
  const Path pairs = real_data() / "pavement";
  if (!std::filesystem::exists(pairs)) GTEST_SKIP() << "no real data; set WAYFIX_DATA";
  const Scratch scratch;
  EXPECT_THAT(program({"pavement", pairs / "pothole-a", "--stills", "-o", scratch.root()}).err,
              HasSubstr("not tied to the Earth"));
  const std::vector<ListedHole> a = holes_in(scratch / "damage.csv");
  ASSERT_EQ(a.size(), 2);
  EXPECT_NEAR(a[0].depth_mm, 44, 6);
  EXPECT_NEAR(a[1].depth_mm, a[0].depth_mm, 2);
  program({"pavement", pairs / "pothole-b", "--stills", "-o", scratch.root()});
  const std::vector<ListedHole> b = holes_in(scratch / "damage.csv");
  ASSERT_EQ(b.size(), 1);
  EXPECT_NEAR(b[0].depth_mm, 26.5, 4.5);
}

TEST(RealPavement, APatchsCornersAreNoHolesAndTwoViewsAgreeOnTheArea) {
  const Path pairs = real_data() / "pavement";
  if (!std::filesystem::exists(pairs)) GTEST_SKIP() << "no real data; set WAYFIX_DATA";
  const Scratch scratch;
  for (const char* name : {"pothole-d", "pothole-e"}) {
    program({"pavement", pairs / name, "--stills", "-o", scratch / name});
    const std::vector<double> areas = column_of(scratch / name / "damage.csv", "areacm2");
    ASSERT_EQ(areas.size(), entries_of(pairs / name / "cam0/data").size()) << name;
    EXPECT_NEAR(areas.front() / areas.back(), 1, 0.17) << name;
  }
}

}  // namespace

}  // namespace wayfix
