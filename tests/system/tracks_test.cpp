#include <gtest/gtest.h>

#include "core/roads/tiles.hpp"
#include "io/writers/track_writers.hpp"
#include "pipeline/report/route.hpp"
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
  const std::vector<RouteStretch> route = route_of(track.run().hindsight.smoothed, *track.options.roads);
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
