#include <gtest/gtest.h>

#include "core/roads/tiles.hpp"
#include "io/writers/track_writers.hpp"
#include "support/drives.hpp"

// Plain tracks as people have them: with pauses, gaps, parking and false fields.
namespace wayfix {
namespace {

struct PlainTrack : BlindDrive {
  explicit PlainTrack(Scene scene = Scene::kTown, double duration_s = 150)
      : BlindDrive(town_route(scene, duration_s, 2)) {
    recording.imu.clear();
  }
  void strip_speeds() {
    for (GnssFix& fix : recording.gnss) fix.speed_m_s = fix.bearing_deg = std::nullopt;
  }
  [[nodiscard]] double worst_m(const std::vector<Estimate>& rows) const {
    return errors(rows, 0).unaligned.value().max_m;
  }
};

double path_length_m(const std::vector<Estimate>& rows) {
  double length_m = 0;
  for (std::size_t i = 1; i < rows.size(); ++i)
    length_m += enu_offset(rows[i - 1].position.value(), rows[i].position.value()).head<2>().norm();
  return length_m;
}

TEST(Tracks, APauseEndsTheSegmentAndNoRowIsCarriedAcrossIt) {
  PlainTrack track(Scene::kTown, 240);
  track.options.roads = nullptr;
  track.alter_fixes(50, 190, std::nullopt);
  const std::vector<Estimate> rows = track.run().hindsight.smoothed;
  EXPECT_LT(track.worst_m(rows), 10);
  const std::string gpx = track_gpx(rows, false);
  EXPECT_NE(gpx.find("<trkseg>"), gpx.rfind("<trkseg>"));
}

TEST(Tracks, AStaleFirstFixIsSetAside) {
  PlainTrack track;
  track.alter_fixes(0, 1, Vector3d(9000, 6000, 0));
  const Hindsight hindsight = track.run().hindsight;
  EXPECT_EQ(hindsight.rejected_fixes_ns, std::vector{track.route.start_ns});
  EXPECT_LT(track.worst_m(hindsight.smoothed), 10);
}

TEST(Tracks, AParkedCarGoesNowhere) {
  Route route = town_route(Scene::kRedLight, 200, 2);
  route.points.insert(route.points.begin() + 800, 4800, route.points[800]);
  while (route.times_s.size() < route.points.size())
    route.times_s.push_back(0.1 * static_cast<double>(route.times_s.size()));
  BlindDrive track(route);
  track.recording.imu.clear();
  for (GnssFix& fix : track.recording.gnss) fix.speed_m_s = fix.bearing_deg = std::nullopt;
  const double driven_m = track.drive.driven_m(track.drive.duration_s());
  EXPECT_NEAR(path_length_m(track.run().hindsight.smoothed), driven_m, 0.03 * driven_m);
}

TEST(Tracks, FalseSpeedsDoNoHarmAndAreReported) {
  PlainTrack plain;
  plain.strip_speeds();
  const double without_m = plain.rmse(plain.run().hindsight.smoothed);
  for (const double factor : {0.0, 1.944, 3.6}) {
    PlainTrack track;
    for (GnssFix& fix : track.recording.gnss) fix.speed_m_s = fix.speed_m_s.value() * factor;
    const Hindsight hindsight = track.run().hindsight;
    EXPECT_TRUE(hindsight.receiver.value().speeds_are_false) << factor;
    EXPECT_LT(track.rmse(hindsight.smoothed), without_m + 0.2) << factor;
  }
}

TEST(Tracks, SparseFixesAreJoinedAlongTheRoads) {
  PlainTrack track(Scene::kTown, 240);
  track.strip_speeds();
  std::erase_if(track.recording.gnss, [&](const GnssFix& fix) {
    return (fix.timestamp_ns - track.route.start_ns) % 20'000'000'000 != 0;
  });
  const std::vector<Estimate> rows = track.run().hindsight.smoothed;
  EXPECT_GT(std::count_if(rows.begin(), rows.end(), [](const Estimate& row) { return row.way_id; }),
            0.9 * static_cast<double>(rows.size()));
  EXPECT_NEAR(path_length_m(rows) / track.drive.driven_m(240), 1, 0.05);
}

TEST(Tracks, LoneFixesWithoutAMapStillMakeATrack) {
  PlainTrack track(Scene::kTown, 600);
  track.options.roads = nullptr;
  std::erase_if(track.recording.gnss, [&](const GnssFix& fix) {
    return (fix.timestamp_ns - track.route.start_ns) % 150'000'000'000 != 0;
  });
  const std::vector<Estimate> rows = track.run().hindsight.smoothed;
  const std::string gpx = track_gpx(rows, false);
  int points = 0;
  for (std::size_t at = gpx.find("<trkpt"); at != std::string::npos; at = gpx.find("<trkpt", at + 1))
    ++points;
  EXPECT_EQ(points, 5);
  EXPECT_LT(track.worst_m(rows), 10);
}

TEST(Tracks, ATunnelHasRowsOnItsRoad) {
  const PlainTrack track(Scene::kTunnel, 130);
  const std::vector<Estimate> rows = track.run().hindsight.smoothed;
  EXPECT_EQ(rows.size(), 1301);
  EXPECT_LT(track.worst_m(rows), 15);
  EXPECT_GT(track.errors(rows, 0).inside_radius.value(), 0.9);
}

TEST(Tracks, LiveTheRoadCarriesTheVehicleThroughATunnel) {
  const PlainTrack track(Scene::kTunnel, 130);
  const std::vector<Estimate> live = track.run().live;
  const auto gap = std::adjacent_find(
      track.recording.gnss.begin(), track.recording.gnss.end(),
      [](const GnssFix& a, const GnssFix& b) { return to_seconds(b.timestamp_ns - a.timestamp_ns) > 20; });
  ASSERT_NE(gap, track.recording.gnss.end());
  for (const Estimate& row : live) {
    if (row.timestamp_ns > gap->timestamp_ns && row.timestamp_ns < std::next(gap)->timestamp_ns) {
      EXPECT_TRUE(row.way_id) << row.timestamp_ns;
    }
  }
  EXPECT_GT(track.errors(live, 5).inside_radius.value(), 0.9);
}

// Eastwards at 10 m/s for two minutes, `north_m` beside a street that has a side street at 600 m.
struct StraightTrack {
  explicit StraightTrack(double north_m) {
    for (int second = 0; second <= 120; ++second)
      fixes.push_back({second * 1'000'000'000LL, at(10 * second, north_m), false, 3, {}, 10, 90});
  }
  static Geodetic at(double east_m, double north_m) { return moved({48, 8, 0}, {east_m, north_m, 0}); }
  static RoadNode node(int east_m, int north_m) {
    const Geodetic place = at(east_m, north_m);
    return {1000 * (east_m + 100) + north_m + 1, place.latitude_deg, place.longitude_deg};
  }
  [[nodiscard]] std::vector<std::int64_t> ways_driven() const {
    LocalizerOptions options;
    options.roads = std::make_shared<TiledRoads>(std::vector<Road>{{1, {node(-100, 0), node(600, 0)}},
                                                                   {2, {node(600, 0), node(604, 0)}},
                                                                   {3, {node(604, 0), node(1400, 0)}},
                                                                   {4, {node(600, 0), node(600, 200)}}});
    Localizer localizer(options);
    for (const GnssFix& fix : fixes) localizer.push(fix);
    std::vector<std::int64_t> ways;
    for (const RouteStretch& stretch : localizer.finish().route) ways.push_back(stretch.way_id);
    return ways;
  }

  std::vector<GnssFix> fixes;
};

TEST(Tracks, TheRouteSkipsNoShortWayAndEntersNoSideStreetForOneFix) {
  for (const std::int64_t every_s : {1, 5, 20}) {
    StraightTrack track(-1);
    track.fixes[60].position = StraightTrack::at(600, 30);
    std::erase_if(track.fixes,
                  [&](const GnssFix& fix) { return fix.timestamp_ns / 1'000'000'000 % every_s != 0; });
    EXPECT_EQ(track.ways_driven(), (std::vector<std::int64_t>{1, 2, 3})) << every_s;
  }
}

TEST(Tracks, TheRouteIsConnectedAndAddsUpToTheDrive) {
  for (const std::int64_t every_s : {1, 15}) {
    PlainTrack track(Scene::kTown, 240);
    track.recording.gnss = simulate_gnss(track.body, true, 3);
    track.strip_speeds();
    std::erase_if(track.recording.gnss, [&](const GnssFix& fix) {
      return (fix.timestamp_ns - track.route.start_ns) / 1'000'000'000 % every_s != 0;
    });
    const Hindsight hindsight = track.run().hindsight;
    std::map<std::int64_t, std::set<std::int64_t>> nodes;
    for (const Road& road : track.route.roads) {
      for (const RoadNode& node : road.nodes) nodes[road.way_id].insert(node.id);
    }
    double length_m = hindsight.route.at(0).length_m;
    for (std::size_t i = 1; i < hindsight.route.size(); ++i) {
      const RouteStretch& before = hindsight.route[i - 1];
      const RouteStretch& stretch = hindsight.route[i];
      EXPECT_EQ(stretch.from_ns, before.to_ns);
      EXPECT_TRUE(std::ranges::any_of(nodes[stretch.way_id], [&](std::int64_t node) {
        return nodes[before.way_id].contains(node);
      })) << i;
      length_m += stretch.length_m;
    }
    EXPECT_NEAR(length_m / track.drive.driven_m(
                               to_seconds(track.recording.gnss.back().timestamp_ns - track.route.start_ns)),
                1, 0.05)
        << every_s;
  }
}

// Between two fixes the vehicle has gone round a block, by way 2 and 3 or, a little farther, by 4 and 5.
TEST(Tracks, ATurnRestrictionSettlesWhatTheFixesLeaveOpen) {
  const auto ways_driven = [](const std::vector<TurnRestriction>& restrictions, bool has_fix_on_way_2) {
    const auto node = StraightTrack::node;
    std::vector<Road> roads{{1, {node(-100, 0), node(100, 0)}},    {2, {node(100, 0), node(100, 200)}},
                            {3, {node(100, 200), node(300, 200)}}, {4, {node(100, 0), node(330, 0)}},
                            {5, {node(330, 0), node(300, 200)}},   {6, {node(300, 200), node(300, 600)}}};
    roads[0].turn_restrictions = restrictions;
    LocalizerOptions options;
    options.roads = std::make_shared<TiledRoads>(roads);
    Localizer localizer(options);
    for (const auto& [second, east_m, north_m] :
         {std::tuple(0, -90, 0), {10, 10, 0}, {30, 100, 110}, {70, 300, 310}, {80, 300, 410}}) {
      if (second != 30 || has_fix_on_way_2)
        localizer.push(GnssFix{second * 1'000'000'000LL, StraightTrack::at(east_m, north_m)});
    }
    std::string ways;
    for (const RouteStretch& stretch : localizer.finish().route) ways += std::to_string(stretch.way_id);
    return ways;
  };
  const std::int64_t junction = StraightTrack::node(100, 0).id;
  EXPECT_EQ(ways_driven({}, false), "1236");
  EXPECT_EQ(ways_driven({{junction, 2, false}}, false), "1456");
  EXPECT_EQ(ways_driven({{junction, 4, true}}, false), "1456");
  EXPECT_EQ(ways_driven({{junction, 2, false}}, true), "1236");
}

TEST(Tracks, APathBesideAStreetIsNotPulledOntoIt) {
  EXPECT_TRUE(StraightTrack(-18).ways_driven().empty());
}

TEST(Tracks, TheHeadingIsTheVehiclesHoweverTheDeviceIsHeld) {
  const BlindDrive drive(town_route(Scene::kTown, 90, 2), exp_rotation({1.5, 0.2, 2.2}));
  const Estimate last = drive.run().live.back();
  const Vector3d ahead = drive.drive.vehicle_at(90).rotation * Vector3d::UnitX();
  EXPECT_NEAR(wrap_angle(last.heading_deg.value() * kDegree - std::atan2(ahead.x(), ahead.y())), 0,
              2 * kDegree);
  EXPECT_LT(last.sigma_across_m.value(), last.radius_95_m / 1.9);
  EXPECT_LT(last.sigma_along_m.value(), last.radius_95_m / 1.9);
}

TEST(Tracks, TheRouteNamesEachWayAsTextAndAddsUpToTheDrive) {
  PlainTrack track;
  for (Road& road : track.route.roads) road.name = "=Rue \"A\", " + std::to_string(road.way_id);
  track.options.roads = std::make_shared<TiledRoads>(track.route.roads);
  const std::vector<RouteStretch> route = track.run().hindsight.route;
  double length_m = 0;
  for (const RouteStretch& stretch : route) {
    EXPECT_EQ(stretch.name, track.route.roads.at(stretch.way_id - 1).name);
    length_m += stretch.length_m;
  }
  EXPECT_NEAR(length_m / track.drive.driven_m(150), 1, 0.03);
  EXPECT_NE(route_csv(route).find(R"(,"'=Rue ""A"", )"), std::string::npos);
}

}  // namespace
}  // namespace wayfix
