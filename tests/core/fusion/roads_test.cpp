#include <gtest/gtest.h>
#include <map>

#include "core/fusion/map/road_matching.hpp"
#include "core/fusion/relocalisation/shape_search.hpp"
#include "core/roads/index_lists.hpp"
#include "core/roads/road_forecast.hpp"
#include "core/roads/route.hpp"
#include "core/roads/route_search.hpp"
#include "core/roads/tiles.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

constexpr Geodetic kCentre{-16.8, 179.9995, 0};

// Nodes in one place have one id.
Road road_through(std::int64_t way_id, const std::vector<Vector2d>& points) {
  Road road{way_id};
  road.side = DrivingSide::kRight;
  for (const Vector2d& point : points) {
    const Geodetic place = moved(kCentre, {point.x(), point.y(), 0});
    road.nodes.push_back(
        {std::llround(point.x() * 10000 + point.y()), place.latitude_deg, place.longitude_deg});
  }
  return road;
}

RoadNetwork network_of(const std::vector<Road>& roads) {
  RoadNetwork network(std::make_shared<TiledRoads>(roads));
  network.cover(kCentre, 1500);
  return network;
}

TEST(IndexLists, HoldWhatAMapOfVectorsHolds) {
  IndexLists lists;
  std::map<std::int64_t, std::vector<int>> expected;
  for (int i = 0; i < 5000; ++i) {
    // Short lists and long ones, under keys that differ only in their high bits too.
    const std::int64_t key = (i % 2 == 0 ? i % 1999 : i % 7) * (i % 3 == 0 ? -(1LL << 40) : 1);
    lists.append(key, i);
    expected[key].push_back(i);
  }
  for (const auto& [key, indices] : expected) EXPECT_TRUE(std::ranges::equal(lists.of(key), indices)) << key;
  EXPECT_TRUE(lists.of(123456).empty());
}

TEST(Roads, TheIndexFindsALongSegmentFromAnywhereBesideItAcrossTheDateLine) {
  for_all([] {
    const Vector2d direction = unit_at(any_number(-kPi, kPi));
    const RoadNetwork network = network_of({road_through(7, {-1200 * direction, 1200 * direction})});
    const Vector2d at = direction * any_number(-1100, 1100) + left_of(direction) * 20;
    const Geodetic place = moved(kCentre, {at.x(), at.y(), 0});
    return network.near(place, 21).size() == 2 && network.near(place, 19).empty();
  });
}

TEST(Roads, ABridgeIsNotReachedFromTheRoadBelow) {
  const RoadNetwork network =
      network_of({road_through(1, {{-50, 0}, {50, 0}}), road_through(2, {{0, -50}, {0, 50}}),
                  road_through(3, {{50, 0}, {50, 80}})});
  std::set<std::int64_t> ways;
  for (const RoadSegment* segment :
       network.reachable(*network.near(moved(kCentre, {-40, 0, 0}), 1).front(), 200))
    ways.insert(segment->way_id);
  EXPECT_EQ(ways, (std::set<std::int64_t>{1, 3}));
}

TEST(Roads, LanesFollowTheWidthAndTheSideOfTheRoad) {
  const auto layout = [](double latitude_deg, double longitude_deg, int lanes, bool one_way) {
    return lane_layout({1,
                        {{1, latitude_deg, longitude_deg}},
                        RoadKind::kMain,
                        one_way,
                        false,
                        0,
                        static_cast<std::uint8_t>(lanes)});
  };
  EXPECT_NEAR(layout(48.85, 2.35, 2, false).centre_m, -1.7, 1e-9);
  EXPECT_NEAR(layout(51.5, -0.12, 2, false).centre_m, 1.7, 1e-9);
  EXPECT_NEAR(layout(-33.87, 151.2, 2, false).centre_m, 1.7, 1e-9);
  EXPECT_NEAR(layout(37.57, 126.98, 2, false).centre_m, -1.7, 1e-9);
  EXPECT_EQ(layout(48.85, 2.35, 1, true).centre_m, 0);
  EXPECT_GT(layout(48.85, 2.35, 4, true).spread_m, 2);
}

TEST(Traffic, TwoStepsAreOneOfTheirSum) {
  for_all([] {
    const Traffic traffic{any_number(3, 30), any_number(1, 8), any_number(10, 300)};
    const double first_s = any_number(0.1, 200);
    const double second_s = any_number(0.1, 200);
    const Travel first = traffic.over(first_s);
    const Travel second = traffic.over(second_s);
    const Travel both = traffic.over(first_s + second_s);
    const Vector2d start(5, any_number(0, 40));
    return both.from(start).isApprox(second.from(first.from(start)), 1e-9) &&
           both.noise.isApprox(second.jacobian * first.noise * second.jacobian.transpose() + second.noise,
                               1e-6);
  });
}

TEST(Routes, GoRoundAOneWayStreetAndLoadTheTilesOnTheirWay) {
  std::vector<Road> roads{road_through(1, {{-50, 0}, {0, 0}}), road_through(2, {{3000, 0}, {0, 0}}),
                          road_through(3, {{0, 0}, {0, 400}, {3000, 400}, {3000, 0}}),
                          road_through(4, {{3000, 0}, {3050, 0}})};
  roads[1].one_way = true;
  RoadNetwork network(std::make_shared<TiledRoads>(roads));
  const auto eastwards_at = [&](double east_m) {
    const Geodetic place = moved(kCentre, {east_m, 0, 0});
    network.load(place);
    const std::vector<RoadSpot> spots = spots_near(network, place, 5, 2);
    return spots.at(spots.at(0).segment->direction.x() > 0 ? 0 : 1);
  };
  const RoadSpot start = eastwards_at(-20);
  const RoadSpot end = eastwards_at(3030);
  const RoadRoute route(find_routes(network, start, {end}, 1e4).front().segments, start.along_m, end.along_m);
  EXPECT_NEAR(route.length_m(), 3850, 1);
  EXPECT_EQ(route.way_at(2000), 3);
  EXPECT_LT(enu_offset(route.place_at(1420), moved(kCentre, {1000, 400, 0})).norm(), 1);
  EXPECT_TRUE(find_routes(network, start, {end}, 3500).front().segments.empty());
}

TEST(RoadForecast, GoesStraightOnUnlessOverdueFixesSpeakForATunnel) {
  std::vector<Road> roads{road_through(1, {{-50, 0}, {0, 0}}), road_through(2, {{0, 0}, {900, 0}}),
                          road_through(3, {{0, 0}, {800, 400}})};
  roads[2].tunnel = true;
  RoadNetwork network = network_of(roads);
  const RoadSegment* start = network.find({1, roads[0].nodes[0].id, roads[0].nodes[1].id});
  for (const bool is_sky_hidden : {false, true}) {
    RoadForecast forecast({{*start, {0, 7}, Matrix2d::Zero()}});
    for (int second = 0; second < 50; ++second) forecast.advance(network, 1, is_sky_hidden);
    const RoadForecast::Branch& best = forecast.branches().front();
    EXPECT_EQ(best.segment.way_id, is_sky_hidden ? 3 : 2);
    EXPECT_NEAR(best.mean.x(), 300, 1e-3);
  }
}

// The way that wins for a car heading east at `north_m`, known to 3 m.
std::optional<std::int64_t> way_taken(const std::vector<Road>& roads, double north_m, int edges = 12) {
  Hypotheses hypotheses;
  hypotheses.push_back(std::make_unique<Hypothesis>());
  Belief& belief = hypotheses.front()->belief;
  belief.state.position = moved(kCentre, {0, north_m, 0});
  belief.state.values[Slot::kVelocity] = 10;
  belief.covariance.diagonal().head<2>().setConstant(9);
  belief.covariance(Slot::kLane, Slot::kLane) = 1;
  const RoadNetwork network = network_of(roads);
  for (int i = 0; i < edges; ++i) {
    match_roads(hypotheses, Step(), network, {});
    prune(hypotheses, 20, {});
  }
  return hypotheses.front()->road ? std::optional(hypotheses.front()->road.value().way_id) : std::nullopt;
}

TEST(RoadMatching, PrefersTheCarriagewayThatAllowsTheDirection) {
  std::vector<Road> roads{road_through(1, {{-90, -4}, {90, -4}}), road_through(2, {{90, 4}, {-90, 4}})};
  roads[0].one_way = roads[1].one_way = true;
  EXPECT_EQ(way_taken(roads, 1), 1);
}

TEST(RoadMatching, ADriveStartsOnTheRoadBesideIt) {
  EXPECT_EQ(way_taken({road_through(1, {{-90, 4}, {90, 4}})}, 0, 2), 1);
}

TEST(RoadMatching, LeavesACarOffAMapThatLacksItsRoad) {
  EXPECT_EQ(way_taken({road_through(1, {{-90, 18}, {90, 18}})}, 0), std::nullopt);
}

std::optional<Placement> search_afresh(const ShapeQuery& query, const RoadRaster& roads) {
  std::vector<Placement> rivals;
  return search_by_shape(query, roads, rivals);
}

TEST(ShapeSearch, LocksOnlyWhereOnePlaceClearlyWins) {
  const std::vector<Vector2d> zigzag{{0, 0}, {120, 0}, {120, 70}, {260, 110}};
  const auto copy_at = [&](std::int64_t way_id, const Placement& placement) {
    std::vector<Vector2d> points;
    std::transform(zigzag.begin(), zigzag.end(), std::back_inserter(points), placement);
    return road_through(way_id, points);
  };
  const Placement truth{{60, -80}, 2};
  const Road decoy = road_through(9, {{-300, 150}, {-100, 150}, {-100, 400}});
  const ShapeQuery query{zigzag, {0, 0}, 100};
  const Placement found =
      search_afresh(query, RoadRaster(network_of({copy_at(1, truth), decoy}), kCentre, 700)).value();
  EXPECT_LT((found(zigzag.back()) - truth(zigzag.back())).norm(), 2);
  EXPECT_NEAR(wrap_angle(found.yaw - truth.yaw), 0, 0.02);
  EXPECT_FALSE(search_afresh(
      query, RoadRaster(network_of({copy_at(1, truth), copy_at(2, {{-70, 60}, 0.3})}), kCentre, 700)));
  EXPECT_FALSE(search_afresh(query, RoadRaster(network_of({decoy}), kCentre, 700)));
}

}  // namespace
}  // namespace wayfix
