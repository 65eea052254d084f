#include <fmt/format.h>

#include "core/geometry/earth.hpp"
#include "io/support/text.hpp"
#include "system/program.hpp"

// What the drives of a batch add up to.
namespace wayfix {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

using Cells = std::vector<std::string>;

// Ways 1 and 2 run east for 500 m each, and way 3 goes on for 200 m, one way and drawn against its traffic.
class Fleet : public testing::Test {
 protected:
  Fleet() {
    std::string map = R"(<osm version="0.6">)";
    for (int i = 0; i <= 12; ++i)
      map += fmt::format(R"(<node id="{}" lat="{:.7f}" lon="{:.7f}"/>)", i + 1, at(100 * i).latitude_deg,
                         at(100 * i).longitude_deg);
    const auto add_way = [&](int id, int from, int to, const char* tags) {
      map += fmt::format(R"(<way id="{}"><tag k="highway" v="residential"/>{})", id, tags);
      for (int node = from; node != to; node += from < to ? 1 : -1)
        map += fmt::format(R"(<nd ref="{}"/>)", node);
      map += fmt::format(R"(<nd ref="{}"/></way>)", to);
    };
    add_way(1, 1, 6, R"(<tag k="name" v="High &lt;b&gt; Street"/>)");
    add_way(2, 6, 11, R"(<tag k="ref" v="B 7"/>)");
    add_way(3, 13, 11, R"(<tag k="oneway" v="-1"/>)");
    scratch_.write("map.osm", map + "</osm>");
  }

  // The middle of way 2 is the edge of a tile.
  static Geodetic at(double east_m) { return moved({48.005, 8, 0}, {east_m, 0, 0}); }

  static std::string rows_of(const std::string& vehicle, int start_s, double from_m, double to_m,
                             double speed_m_s, int every_s = 1) {
    std::string text;
    for (int second = 0; second * speed_m_s <= std::abs(to_m - from_m); second += every_s) {
      const Geodetic place = at(from_m + std::copysign(second * speed_m_s, to_m - from_m));
      text += fmt::format("{}{},{:.7f},{:.7f}\n", vehicle.empty() ? "" : vehicle + ",",
                          1'715'594'400 + start_s + second, place.latitude_deg, place.longitude_deg);
    }
    return text;
  }

  void add_tracks() {
    scratch_.write("drives/fast.csv", "time,lat,lon\n" + rows_of("", 0, 0, 1200, 20));
    scratch_.write("drives/slow.csv", "time,lat,lon\n" + rows_of("", 0, 0, 1000, 10));
    scratch_.write("drives/sparse.csv", "time,lat,lon\n" + rows_of("", 0, 1000, 0, 10, 20));
  }

  Outcome batch(std::vector<std::string> words = {}, const Path& drives = "drives", const Path& out = "out") {
    words.insert(words.begin(),
                 {"batch", scratch_ / drives, "-o", scratch_ / out, "--map", scratch_ / "map.osm"});
    return program(words);
  }

  // For each row, the cells of these columns with a blank between them.
  Cells cells(const Path& file, const Cells& columns) {
    const std::string text = read_bytes(scratch_ / file);
    const std::vector<std::string_view> lines = split_lines(trimmed(text));
    std::vector<std::string_view> header;
    std::vector<std::string_view> row;
    split_cells(lines[0], ',', header);
    Cells rows(lines.size() - 1);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      split_cells(lines[i + 1], ',', row);
      for (const std::string& name : columns)
        rows[i]
            .append(name == columns[0] ? "" : " ")
            .append(row.at(std::ranges::find(header, name) - header.begin()));
    }
    return rows;
  }

  std::vector<double> numbers(const Path& file, const std::string& column) {
    std::vector<double> values;
    for (const std::string& cell : cells(file, {column})) values.push_back(parse_number(cell).value_or(NAN));
    return values;
  }

  std::string printed_by(const std::string& command) {
    EXPECT_EQ(
        run_tool({"bash", "-c", R"(cd "$0"; { echo; )" + command + "; } >printed 2>&1", scratch_.root()}), 0)
        << read_bytes(scratch_ / "printed");
    return read_bytes(scratch_ / "printed");
  }

  Scratch scratch_;
};

TEST_F(Fleet, StreetsHaveTheirPassesDistancesAndSpeedsByDirection) {
  add_tracks();
  ASSERT_EQ(batch().status, 0);
  EXPECT_THAT(
      cells("out/streets.csv", {"way_id", "forward", "name", "ref", "passes"}),
      ElementsAre("1 1 High <b> Street  2", "1 0 High <b> Street  1", "2 1  B 7 2", "2 0  B 7 1", "3 0   1"));
  EXPECT_THAT(numbers("out/streets.csv", "distance_m"),
              testing::Pointwise(testing::DoubleNear(15), {1000.0, 500.0, 1000.0, 500.0, 200.0}));
  // 1,000 m in 25 s and 50 s.
  EXPECT_THAT(numbers("out/streets.csv", "speed"),
              testing::Pointwise(testing::DoubleNear(0.4), {13.33, 10.0, 13.33, 10.0, 20.0}));
  EXPECT_THAT(cells("out/fast.csv/route.csv", {"way_id", "forward"}), ElementsAre("1 1", "2 1", "3 0"));
  EXPECT_THAT(cells("out/index.csv", {"name", "status", "matched_share", "findings"}),
              ElementsAre("fast.csv done 1.00 ", "slow.csv done 1.00 ", "sparse.csv done 1.00 "));
  EXPECT_THAT(read_bytes(scratch_ / "out/index.html"), Not(HasSubstr("<b> Street")));
}

TEST_F(Fleet, GdalValidatesThePackageAndFindsWholeWaysInIt) {
  add_tracks();
  ASSERT_EQ(batch({"--lean"}).status, 0);
  printed_by(
      "/usr/bin/python3 -m osgeo_utils.samples.validate_gpkg -k --extra --warning-as-error out/fleet.gpkg");
  EXPECT_THAT(printed_by("ogrinfo out/fleet.gpkg"),
              AllOf(HasSubstr("drives (Multi Line String)"), HasSubstr("streets (Multi Line String)"),
                    HasSubstr("sections ("), HasSubstr("bumps (Point)")));
  EXPECT_THAT(
      printed_by("ogrinfo -al -geom=summary out/fleet.gpkg drives"),
      AllOf(HasSubstr("Feature Count: 3"), HasSubstr("start_time (DateTime) = 2024/05/13 10:00:00+00"),
            HasSubstr("ID[\"EPSG\",4326]")));
  // Through the spatial index, and in the direction of travel.
  EXPECT_THAT(printed_by("ogrinfo out/fleet.gpkg streets -spat 8.009 48 8.0091 48.01 -where 'forward = 0'"),
              AllOf(HasSubstr("Feature Count: 1"), HasSubstr("ref (String) = B 7"),
                    testing::ContainsRegex(R"(\(\(8.0134[0-9]* 48.005,([0-9. ]+,){4}8.0067)")));
  // An edit by another program keeps that index true.
  EXPECT_THAT(printed_by("ogrinfo out/fleet.gpkg -sql 'DELETE FROM streets WHERE way_id = 2'; ogrinfo "
                         "out/fleet.gpkg -sql 'SELECT count(*) AS n FROM rtree_streets_geom'"),
              HasSubstr("= 3"));
}

TEST_F(Fleet, LeanKeepsTheRouteAndLittleElse) {
  add_tracks();
  ASSERT_EQ(batch().status, 0);
  const Cells ways = cells("out/streets.csv", {"way_id", "forward", "passes"});
  const std::vector<double> distances_m = numbers("out/streets.csv", "distance_m");
  ASSERT_EQ(batch({"--lean"}).status, 0);
  EXPECT_EQ(cells("out/streets.csv", {"way_id", "forward", "passes"}), ways);
  EXPECT_THAT(numbers("out/streets.csv", "distance_m"),
              testing::Pointwise(testing::DoubleNear(2), distances_m));
  EXPECT_EQ(printed_by("ls out/fast.csv | xargs"),
            "\nfor-fleet.json job.json log.txt route.csv summary.json\n");
}

TEST_F(Fleet, ATableIsADriveForEachVehicleAndGrowsWithoutRunningTheOldOnes) {
  const std::string table = "vehicle_id,time,latitude,longitude\n" + rows_of("van", 0, 0, 1000, 20) +
                            rows_of("bus", 0, 1000, 0, 20) + rows_of("van", 4000, 1000, 500, 20);
  const Path file = scratch_.write("drives/all.csv", table);
  scratch_.write("drives/fuel.csv", "day,litres\n1,40\n");
  const Outcome alone = program({"run", file, "-o", scratch_ / "alone"});
  EXPECT_EQ(alone.status, 2);
  EXPECT_THAT(alone.err, AllOf(HasSubstr("vehicle_id"), HasSubstr("2 vehicles"), HasSubstr("wayfix batch")));

  const Outcome first = batch({"--lean"});
  EXPECT_EQ(first.status, 0);
  EXPECT_THAT(first.err, HasSubstr("fuel.csv: skipped"));
  EXPECT_THAT(cells("out/index.csv", {"name", "vehicle", "duration_s"}),
              ElementsAre("all-bus-2024-05-13T100000 bus 50.0", "all-van-2024-05-13T100000 van 50.0",
                          "all-van-2024-05-13T110640 van 25.0"));

  scratch_.write("drives/all.csv", table + rows_of("bus", 86400, 0, 1000, 20));
  EXPECT_THAT(batch({"--lean"}).err, HasSubstr("4 recordings, of which 3 are done"));
  scratch_.write("next/day.csv", "time,lat,lon\n" + rows_of("", 200000, 0, 500, 20));
  EXPECT_THAT(batch({"--lean"}, "next").err, HasSubstr("5 recordings, of which 4 are done"));
  EXPECT_EQ(cells("out/streets.csv", {"way_id", "forward", "passes"}).at(0), "1 1 3");
}

TEST_F(Fleet, SlurmGivesTheSamePackageAsOneMachine) {
  add_tracks();
  scratch_.write("drives/all.csv", "vehicle_id,time,latitude,longitude\n" + rows_of("van", 0, 0, 1000, 20) +
                                       rows_of("bus", 0, 1000, 0, 20));
  // Stands in for Slurm: it runs each task at once, the last first, in the folder that it is given.
  std::filesystem::permissions(scratch_.write("bin/sbatch", R"(#!/bin/bash
tasks=0
for word; do case $word in --array=*) tasks=${word#*=};; --wrap=*) script=${word#*=};; --chdir=*) cd "${word#*=}";; esac; done
for task in $(tr , '\n' <<<"$tasks" | tac); do SLURM_ARRAY_TASK_ID=$task sh -c "$script" 2>/dev/null; done
echo 42
)"),
                               std::filesystem::perms::owner_all);
  printed_by(fmt::format("PATH=$PWD/bin:$PATH {} batch drives -o cluster --map map.osm --lean --slurm",
                         WAYFIX_PROGRAM));
  ASSERT_EQ(batch({"--lean"}).status, 0);
  EXPECT_EQ(cells("cluster/index.csv", {"status"}), Cells(5, "done"));
  EXPECT_TRUE(read_bytes(scratch_ / "cluster/fleet.gpkg") == read_bytes(scratch_ / "out/fleet.gpkg"));
}

TEST_F(Fleet, ADriveThatIsKilledOrWhoseOutputsAreDamagedCostsOnlyItself) {
  add_tracks();
  ASSERT_EQ(batch({"--lean"}).status, 0);
  scratch_.write("drives/slow.csv", "time,lat,lon\n" + rows_of("", 5, 0, 1000, 10));
  scratch_.write("out/fast.csv/for-fleet.json", "{");
  // The worker waits at the drive's lock until it is killed.
  EXPECT_THAT(printed_by(fmt::format(
                  "exec 9>out/slow.csv/.lock; flock 9; {} batch drives -o out --map map.osm --lean 9>&- & "
                  "until worker=$(cat /proc/$!/task/$!/children) && [ -n \"$worker\" ]; do sleep 0.01; done; "
                  "kill -KILL $worker; wait $!; echo status $?",
                  WAYFIX_PROGRAM)),
              AllOf(HasSubstr("slow.csv: failed: the run was ended by signal 9"),
                    HasSubstr("2 of 3 recordings failed"), HasSubstr("status 1")));
  EXPECT_THAT(cells("out/index.csv", {"status"}), ElementsAre("failed", "failed", "done"));
  EXPECT_THAT(cells("out/streets.csv", {"way_id", "forward"}), ElementsAre("1 0", "2 0"));
}

}  // namespace
}  // namespace wayfix
