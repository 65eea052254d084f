#include <fmt/format.h>
#include <gmock/gmock.h>

#include "core/roads/tiles.hpp"
#include "io/maps/map_file.hpp"
#include "io/support/polyline.hpp"
#include "io/tracks/fleet_table.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "support/files.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

Polyline any_polyline() {
  Polyline line{{any_number(-70, 70), any_number(-170, 170), 0}};
  for (int i = any_integer(1, 40); i > 0; --i)
    line.push_back(moved(line.back(), any_vector(30).cwiseProduct(Vector3d(1, 1, 0))));
  return line;
}

TEST(Polylines, ASimplifiedOneKeepsItsEndsAndStaysNearEveryPoint) {
  for_all([] {
    const Polyline line = any_polyline();
    const Polyline fewer = simplified(line, 8);
    return fewer.size() <= line.size() && enu_offset(fewer[0], line[0]).isZero() &&
           enu_offset(fewer.back(), line.back()).isZero() &&
           std::ranges::all_of(
               line, [&](const Geodetic& place) { return nearest_on(fewer, place).distance_m < 8.01; });
  });
  EXPECT_EQ(simplified({{48, 8, 0}, {48.001, 8, 0}, {48.002, 8, 0}, {48.002, 8.001, 0}}, 1).size(), 3);
}

TEST(Polylines, APartHasTheLengthThatWasAskedForAndLiesOnTheWhole) {
  for_all([] {
    const Polyline line = any_polyline();
    const double from_m = any_number(0, 1) * length_m_of(line);
    const double to_m = from_m + any_number(0, 300);
    const Polyline part = part_of(line, from_m, to_m);
    return part.size() > 1 &&
           std::abs(length_m_of(part) - std::min(to_m, length_m_of(line)) + from_m) < 0.01 &&
           nearest_on(line, part.back()).distance_m < 0.01;
  });
}

// Northwards at 11 m/s from `from`, which counts such steps; or standing there.
std::string fleet_rows(const char* name, int start_s, int count, int every_s, int from, bool moves = true) {
  std::string text;
  for (int i = 0; i < count; ++i)
    text += fmt::format("{},{},{:.4f},8\n", name, 1'700'000'000 + start_s + i * every_s,
                        48 + 1e-4 * (from + (moves ? i * every_s : 0)));
  return text;
}

std::vector<std::string> drives_in(const std::string& text) {
  Scratch scratch;
  Warnings warnings;
  std::vector<std::string> drives;
  for (const TableDrive& drive : split_into_drives(scratch.write("a.csv", text), warnings))
    drives.push_back(fmt::format("{}{} at {}: {}", drive.vehicle, drive.trip,
                                 drive.start_ns / 1'000'000'000 - 1'700'000'000,
                                 std::ranges::count(drive.text, '\n') - 1));
  return drives;
}

TEST(FleetTables, AreSplitAtLongPausesAndStaysButNotInATunnelOrWhileParked) {
  const std::string header = "Vehicle ID,time,lat,lon\n";
  EXPECT_THAT(drives_in(header + fleet_rows("a", 0, 60, 1, 0) + fleet_rows("a", 900, 60, 1, 60)),
              testing::ElementsAre("a at 0: 60", "a at 900: 60"));
  EXPECT_THAT(drives_in(header + fleet_rows("a", 0, 60, 1, 0) + fleet_rows("a", 900, 60, 1, 900)),
              testing::ElementsAre("a at 0: 120"));
  EXPECT_THAT(drives_in(header + fleet_rows("a", 0, 60, 1, 0) + fleet_rows("a", 60, 60, 60, 60, false) +
                        fleet_rows("a", 3660, 60, 1, 120)),
              testing::ElementsAre("a at 0: 119", "a at 3600: 61"));
  EXPECT_THAT(drives_in(header + fleet_rows("a", 0, 24, 3600, 0, false)), testing::ElementsAre("a at 0: 24"));
  EXPECT_THAT(drives_in("id,time,lat,lon\n" + fleet_rows("7", 0, 9, 1, 0) + fleet_rows("8", 0, 9, 1, 0)),
              testing::ElementsAre("7 at 0: 9", "8 at 0: 9"));
  EXPECT_THAT(drives_in("id,time,lat,lon\n" + fleet_rows("7", 0, 1, 1, 0) + fleet_rows("8", 1, 1, 1, 1)),
              testing::IsEmpty());
}

TEST(FleetTables, TripsOneAfterAnotherStillMakeOneTrack) {
  Scratch scratch;
  Warnings warnings;
  const std::string first = "trip_id,time,lat,lon\n" + fleet_rows("1", 0, 20, 1, 0);
  EXPECT_EQ(read_gnss(scratch.write("a.csv", first + fleet_rows("2", 20, 20, 1, 20)), warnings).size(), 40);
  EXPECT_THAT(input_error_of([&] {
                read_gnss(scratch.write("a.csv", first + fleet_rows("2", 10, 20, 1, 500)), warnings);
              }),
              testing::HasSubstr("trip_id"));
}

TEST(FleetTables, LoseNoRowAndSurviveAnyDamage) {
  Scratch scratch;
  for_all([&] {
    std::string text = "vehicle,time,lat,lon\n";
    const int rows = any_integer(2, 40);
    for (int i = 0; i < rows; ++i)
      text += fleet_rows(any_integer(0, 1) == 0 ? "a" : "b", any_integer(0, 9000), 1, 1, any_integer(0, 99));
    Warnings warnings;
    std::ptrdiff_t kept = 0;
    for (const TableDrive& drive : split_into_drives(scratch.write("a.csv", text), warnings))
      kept += std::ranges::count(drive.text, '\n') - 1;
    input_error_of([&] { split_into_drives(scratch.write("a.csv", any_damage(text)), warnings); });
    return kept == rows;
  });
}

TEST(RoadNotes, ComeFromRelationsAndNodesAndSurviveTheCache) {
  Scratch scratch;
  const auto restriction = [](int id, const char* via, const char* tags) {
    return fmt::format(
        R"(<relation id="{}"><member type="way" ref="1" role="from"/><member type="{}" ref="2" role="via"/><member type="way" ref="2" role="to"/>{}</relation>)",
        id, via, tags);
  };
  const Path map = scratch.write(
      "a.osm",
      R"(<osm version="0.6">
<node id="1" lat="48.001" lon="8.001"><tag k="traffic_calming" v="island"/></node>
<node id="2" lat="48.002" lon="8.001"><tag k="traffic_calming" v="hump"/></node>
<node id="3" lat="48.002" lon="8.002"><tag k="railway" v="tram_level_crossing"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="oneway" v="-1"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="primary"/><tag k="bridge" v="yes"/></way>)" +
          restriction(1, "node", R"(<tag k="restriction" v="only_right_turn"/>)") +
          restriction(2, "way", R"(<tag k="restriction" v="no_u_turn"/>)") +
          restriction(3, "node", R"(<tag k="restriction:hgv" v="no_right_turn"/>)") +
          restriction(4, "node",
                      R"(<tag k="restriction" v="no_right_turn"/><tag k="except" v="bicycle;motorcar"/>)") +
          "</osm>");
  for (const std::uintmax_t indexed_above_bytes : {0, 1 << 20}) {
    Warnings warnings;
    std::string notes;
    for (const Road& road : open_map_file(map, scratch / "cache", warnings, indexed_above_bytes)
                                ->roads(tile_of(48.001, 8.001))) {
      notes += fmt::format("way {}{}:", road.way_id, road.is_reversed ? " reversed" : "");
      for (const TurnRestriction& turn : road.turn_restrictions)
        notes +=
            fmt::format(" {} {} at {},", turn.is_only ? "only" : "not", turn.to_way_id, turn.via_node_id);
      for (const RoadFeature& feature : road.features)
        notes +=
            fmt::format(" {} at {},",
                        std::array{"calming", "crossing", "joint"}.at(static_cast<std::size_t>(feature.kind)),
                        feature.node_id);
    }
    EXPECT_EQ(notes,
              "way 1 reversed: only 2 at 2, calming at 2,way 2: calming at 2, crossing at 3, joint at 2, "
              "joint at 3,");
  }
}

}  // namespace
}  // namespace wayfix
