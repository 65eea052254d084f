#include "core/roads/tiles.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/osm_reader.hpp"
#include "io/maps/road_cache.hpp"
#include "support/files.hpp"

namespace wayfix {
namespace {

constexpr const char* kMap = R"(<?xml version="1.0"?>
<osm version="0.6">
<node id="1" lat="48.001" lon="8.001"/><node id="2" lat="48.002" lon="8.001"/>
<node id="3" lat="48.003" lon="8.001"/><node id="4" lat="48.004" lon="8.0011234"/>
<way id="10"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/><tag k="oneway" v="-1"/><tag k="lanes" v="3"/>
  <tag k="bridge" v="yes"/><tag k="width" v="9.5 m"/><tag k="driving_side" v="left"/>
  <tag k="name" v="Stra&#223;e &amp; &lt;b&gt;"/><tag k="ref" v="B 3"/></way>
<way id="11"><nd ref="1"/><nd ref="2"/><nd ref="99"/><nd ref="3"/><nd ref="4"/><tag k="highway" v="residential"/></way>
<way id="12"><nd ref="1"/><nd ref="4"/><tag k="highway" v="footway"/></way>
</osm>
)";

void expect_the_maps_roads(RoadSource& source) {
  const std::vector<Road> roads = source.roads(tile_of(48.001, 8.001));
  ASSERT_EQ(roads.size(), 3);
  const Road& bridge = roads[0];
  EXPECT_TRUE(bridge.one_way && bridge.nodes[0].id == 2 && bridge.lanes == 3 && bridge.layer == 1 &&
              bridge.width_m == 9.5F && bridge.side == DrivingSide::kLeft && bridge.kind == RoadKind::kMain);
  EXPECT_EQ(bridge.name + "|" + bridge.ref, "Straße & <b>|B 3");
  // The clipped way is in two pieces, with nothing across its gap.
  EXPECT_TRUE(roads[1].way_id == 11 && roads[1].nodes.size() == 2 && roads[2].nodes.front().id == 3);
  EXPECT_EQ(roads[2].nodes.back().longitude_deg, 8.0011234);
}

TEST(Maps, EveryEncodingGivesTheSameRoadsFromMemoryAndFromTheIndex) {
  Scratch scratch;
  const Path xml = scratch.write("map.osm", kMap);
  for (const char* name : {"map.osm", "map.osm.pbf", "map.osm.gz", "map.osm.bz2"}) {
    ASSERT_TRUE(scratch / name == xml || run_tool({"osmium", "cat", xml, "-o", scratch / name}) == 0);
    Warnings warnings;
    expect_the_maps_roads(*open_map_file(scratch / name, scratch / "cache", warnings));
    expect_the_maps_roads(*open_map_file(scratch / name, scratch / "cache", warnings, 0));
    EXPECT_THAT(warnings, testing::IsEmpty());
  }
}

TEST(Maps, ACacheWithoutNamesOpensWhole) {
  Scratch scratch;
  const Road road{7, {{1, 48.001, 8.001}, {2, 48.002, 8.001}}, RoadKind::kMain};
  const TileId tile = tile_of(48.001, 8.001);
  RoadCache(scratch / "roads.sqlite").store({{tile, {road}}}, true, "key", "value");
  Database(scratch / "roads.sqlite", true, [](const std::string& cause, bool) {
    FAIL() << cause;
  }).run("DROP TABLE ways");
  RoadCache opened(scratch / "roads.sqlite");
  EXPECT_EQ(opened.roads(tile).at(0).nodes.at(1).latitude_deg, 48.002);
  EXPECT_EQ(opened.note("key"), "value");
}

TEST(Maps, TheCacheKeepsTheLanes) {
  Scratch scratch;
  Road road{7, {{1, 48.001, 8.001}, {2, 48.002, 8.001}}, RoadKind::kMain};
  road.forward = {3, 1, 0, 1.5F};
  road.backward = {2, 0, 1};
  road.lanes_both_ways = 1;
  road.is_restricted = true;
  const TileId tile = tile_of(48.001, 8.001);
  RoadCache(scratch / "roads.sqlite").store({{tile, {road}}}, true, "key", "value");
  const Road read = RoadCache(scratch / "roads.sqlite").roads(tile).at(0);
  EXPECT_THAT(read.forward, testing::FieldsAre(3, 1, 0, 1.5F));
  EXPECT_THAT(read.backward, testing::FieldsAre(2, 0, 1, std::nullopt));
  EXPECT_EQ(read.lanes_both_ways, 1);
  EXPECT_TRUE(read.is_restricted);
}

TEST(Maps, WhatAnEditorDeletedIsGone) {
  Scratch scratch;
  std::string edited = kMap;
  edited.insert(edited.find("</osm>"),
                R"(<way id="13" action="delete"><nd ref="1"/><nd ref="4"/><tag k="highway" v="primary"/></way>
<node id='-5' action='delete' lat='48.005' lon='8.001'/>
<way id="-14" action="modify"><nd ref="4"/><nd ref="-5"/><tag k="highway" v="primary"/></way>
)");
  Warnings warnings;
  expect_the_maps_roads(*open_map_file(scratch.write("map.osm", edited), scratch / "cache", warnings));
}

TEST(Maps, TheIndexIsReusedAndMadeAgainWhenOutdatedOrDamaged) {
  Scratch scratch;
  Warnings warnings;
  const Path map = scratch.write("map.osm", kMap);
  const auto open = [&] { return open_map_file(map, scratch / "cache", warnings, 0); };
  open();
  const Path index = cache_file_for(scratch / "cache", std::filesystem::canonical(map));
  const auto made = std::filesystem::last_write_time(index);
  expect_the_maps_roads(*open());
  EXPECT_EQ(std::filesystem::last_write_time(index), made);
  scratch.write(index, "not a database, and long enough to be taken for one");
  expect_the_maps_roads(*open());
  Database(index, true, [](const std::string& cause, bool) {
    FAIL() << cause;
  }).run("UPDATE tiles SET roads = substr(roads, 1, 9)");
  expect_the_maps_roads(*open());
  scratch.write(map, "<osm version=\"0.6\"></osm>");
  EXPECT_THAT(open()->roads(tile_of(48.001, 8.001)), testing::IsEmpty());
}

TEST(Maps, WithoutAPlaceForTheIndexTheMapIsHeldInMemory) {
  Scratch scratch;
  Warnings warnings;
  expect_the_maps_roads(
      *open_map_file(scratch.write("map.osm", kMap), scratch.write("file", "x") / "cache", warnings, 0));
  EXPECT_THAT(warnings, testing::ElementsAre(testing::HasSubstr("held in memory")));
}

TEST(Maps, ErrorsNameTheLine) {
  Scratch scratch;
  const auto error_for = [&](const std::string& text) {
    return input_error_of(
        [&] { read_osm_file(scratch.write("map.osm", text), [](const Road& /*road*/) {}); });
  };
  EXPECT_THAT(error_for(std::string(kMap).substr(0, 150)),
              testing::HasSubstr("map.osm:4: this is not a valid OpenStreetMap file"));
  EXPECT_THAT(error_for(""), testing::HasSubstr("the file is empty"));
}

}  // namespace
}  // namespace wayfix
