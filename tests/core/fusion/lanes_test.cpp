#include <gtest/gtest.h>

#include <map>

#include "core/fusion/lane/lane_filter.hpp"
#include "core/fusion/lane/lane_moves.hpp"
#include "core/fusion/lane/offset_steps.hpp"
#include "core/fusion/lane/swerve_detector.hpp"
#include "core/roads/tiles.hpp"
#include "core/roads/way_tags.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

using TagMap = std::map<std::string, std::string>;
constexpr LineKind kNoLine = LineKind::kNone;
constexpr LineKind kSolid = LineKind::kSolid;
constexpr LineKind kDashed = LineKind::kDashed;

// It heads north, in a country of right-hand traffic unless it is told otherwise.
Road tagged_road(TagMap tags, double longitude_deg = 11, double latitude_deg = 48) {
  tags.emplace("highway", "primary");
  return way_of_tags(1, [&](const char* key) { return std::string_view(tags[key]); })
      .value()
      .through({{1, latitude_deg, longitude_deg}, {2, latitude_deg + 0.01, longitude_deg}});
}

RoadMatch match_on(const Road& road, std::int64_t way_id = 1, double heading_rad = 0) {
  RoadSegment segment{way_id, 1, 2, {}, unit_at(heading_rad), 1000, lane_layout(road)};
  segment.carriageway = carriageway_of(road, true);
  return {segment, 0.4, false, 6};
}

// Follows one hypothesis's lane along some matches.
struct LaneDrive {
  LaneBelief belief;
  std::optional<RoadSegment> before;
  RoadMatch last;

  /// Returns the log-likelihood of the first match.
  double go(RoadMatch match, std::array<LineKind, 4> lines, int count = 10, int crossed = 0) {
    match.lane.sighting = {.lines = lines, .crossed = crossed, .left_m = 0.4, .width_m = 3.4};
    if (match.lane.sighting.has_paint()) match.lane.looks.fill(0.2);
    double first = 0;
    for (int i = 0; i < count; ++i, match.lane.sighting.crossed = 0) {
      const double own = follow_lane(belief.odds, before ? &*before : nullptr, match);
      first = i == 0 ? own : first;
      place_in_lane(belief.odds, belief, last = match);
      before = match.segment;
    }
    return first;
  }

  [[nodiscard]] std::pair<int, int> told(double least_probability = 0.8) const {
    Estimate estimate{.status = Status::kTracking};
    tell_lane(belief.verdict, estimate);
    return estimate.lane_probability > least_probability
               ? std::pair(estimate.lane.value(), estimate.lanes.value())
               : std::pair(0, 0);
  }
};

TEST(LaneTags, FollowTheWikisDefinitions) {
  const Road road = tagged_road({{"lanes", "5"},
                                 {"lanes:backward", "1"},
                                 {"lanes:both_ways", "1"},
                                 {"turn:lanes:forward", "left|through;left|merge_to_left"},
                                 {"width", "15 m"}});
  const Carriageway forward = carriageway_of(road, true);
  EXPECT_EQ(std::tuple(forward.own, forward.ending_left, forward.ending_right), std::tuple(3, 1, 1));
  EXPECT_EQ(carriageway_of(road, false).own, 1);
  EXPECT_FLOAT_EQ(forward.lane_width_m, 3);
  // The way is drawn in the middle of all five, which is the middle of our first lane.
  EXPECT_NEAR(forward.lane_left_of_line(3, 1, false), 0, 1e-6);
  EXPECT_NEAR(carriageway_of(road, false).lane_left_of_line(1, 1, false), -2, 1e-6);
  EXPECT_NEAR(carriageway_of(road, false).lane_left_of_line(1, 1, true), 2, 1e-6);

  const Road placed =
      tagged_road({{"lanes", "3"}, {"lanes:forward", "1"}, {"placement:forward", "left_of:1"}});
  EXPECT_NEAR(carriageway_of(placed, true).shift, 0.65 * 0.5, 1e-6);
  EXPECT_NEAR(carriageway_of(placed, false).shift, -0.65 * 0.5, 1e-6);
  EXPECT_EQ(tagged_road({{"oneway", "yes"}, {"lanes", "3"}, {"placement", "middle_of:2"}}).forward.placement,
            1.5F);
  EXPECT_EQ(tagged_road({{"oneway", "-1"}, {"lanes", "3"}, {"placement", "right_of:1"}}).forward.placement,
            2.0F);
  EXPECT_TRUE(tagged_road({{"motor_vehicle", "no"}, {"access", "yes"}}).is_restricted);
  EXPECT_FALSE(tagged_road({{"motor_vehicle", "destination"}, {"access", "no"}}).is_restricted);
}

TEST(LaneTags, LanesThatTheTagsLackLeaveTheCentreLineWhereItIs) {
  const Carriageway way = carriageway_of(tagged_road({{"lanes", "4"}, {"lanes:forward", "1"}}), true);
  for (int count = 1; count <= 3; ++count) {
    EXPECT_NEAR(way.lane_left_of_line(count, 1, false), -1.5, 1e-6);
    EXPECT_NEAR(way.lane_left_of_line(count, count, true), 1.5, 1e-6);
  }
}

TEST(LaneTags, AContraflowLaneIsNotOursAndATwoWayTrunkIsNoMotorway) {
  const Carriageway contraflow =
      carriageway_of(tagged_road({{"oneway", "yes"}, {"lanes", "3"}, {"lanes:backward", "1"}}), true);
  EXPECT_EQ(contraflow.own, 2);
  EXPECT_NEAR(contraflow.lane_left_of_line(2, 1, false), 0, 1e-6) << "our left lane is the middle one";
  Road trunk = tagged_road({});
  trunk.kind = RoadKind::kMotorway;
  EXPECT_NEAR(std::abs(lane_layout(trunk).centre_m), 1.7, 1e-6);
}

TagMap any_lane_tags() {
  const std::array values{"",   "1",          "2",          "3",  "9", "16", "-2", "left|left|right",
                          "||", "right_of:2", "left_of:16", "yes"};
  TagMap tags;
  for (const char* key : {"lanes", "lanes:forward", "lanes:backward", "lanes:both_ways", "turn:lanes",
                          "turn:lanes:forward", "placement", "placement:backward", "oneway", "width"})
    tags[key] = any_integer(0, 9) == 0   ? any_text()
                : any_integer(0, 1) == 0 ? ""
                                         : values.at(any_integer(0, std::ssize(values) - 1));
  return tags;
}

TEST(LaneMoves, AreAMarkovChainAndItsTransposeForAnyTags) {
  for_all([] {
    const RoadSegment before = match_on(tagged_road(any_lane_tags())).segment;
    RoadMatch match = match_on(tagged_road(any_lane_tags()), any_integer(1, 2), any_number(-3, 3));
    match.segment.carriageway.branch = static_cast<Carriageway::Branch>(any_integer(0, 2));
    match.lane.sighting.crossed = any_integer(-2, 2);
    match.driven_m = any_number(0, 3000);
    const LaneMoves moves(any_integer(0, 4) > 0 ? &before : nullptr, match);
    const LaneOdds odds = first_lane_odds(before.carriageway);
    const LaneOdds likelihood = LaneOdds::LinSpaced(0.1F, static_cast<float>(any_number(0, 1)));
    const LaneOdds after = moves.forward(odds);
    return std::abs(odds.sum() - 1) < 1e-4 && after.minCoeff() >= 0 && after.sum() > 0 &&
           after.sum() < 1.01 &&
           std::abs((after * likelihood).sum() - (odds * moves.backward(likelihood)).sum()) < 1e-5 &&
           std::isfinite(match.segment.lane.centre_m + match.segment.lane.spread_m);
  });
}

TEST(LaneFilter, CountsTheLanesOfAnUntaggedRoadAndFollowsAChange) {
  const RoadMatch motorway = match_on(tagged_road({{"highway", "motorway"}}));
  LaneDrive drive;
  drive.go(motorway, {kSolid, kDashed, kDashed, kSolid}, 20);
  EXPECT_EQ(drive.told(), std::pair(2, 3));
  EXPECT_NEAR(drive.last.place.centre_m, 0.4, 1e-6);
  drive.go(motorway, {kDashed, kDashed, kSolid, kNoLine}, 1, -1);
  EXPECT_EQ(drive.told(), std::pair(3, 3));
  EXPECT_NEAR(drive.last.place.centre_m, 0.4 - 3.4, 1e-6);
}

TEST(LaneFilter, ThePaintOverrulesATag) {
  LaneDrive drive;
  drive.go(match_on(tagged_road({{"oneway", "yes"}, {"lanes", "2"}})), {kSolid, kDashed, kDashed, kSolid},
           30);
  EXPECT_EQ(drive.told(), std::pair(2, 3));
}

TEST(LaneFilter, ATurningLaneOpensOnItsOwnSide) {
  LaneDrive drive;
  drive.go(match_on(tagged_road({{"oneway", "yes"}, {"lanes", "1"}})), {kNoLine, kSolid, kSolid, kNoLine});
  drive.go(match_on(tagged_road({{"oneway", "yes"}, {"lanes", "2"}, {"turn:lanes", "left|through"}}), 2), {},
           1);
  EXPECT_EQ(drive.told(), std::pair(2, 2));
}

TEST(LaneFilter, AnExitIsNotTakenFromTheFarLane) {
  Road main_line = tagged_road({{"highway", "motorway"}, {"lanes", "3"}});
  Road ramp = tagged_road({{"highway", "motorway_link"}, {"oneway", "yes"}, {"lanes", "1"}});
  ramp.way_id = 2;
  ramp.nodes[1] = {3, 48.001, 11.0002};
  RoadNetwork network(std::make_shared<TiledRoads>(std::vector{main_line, ramp}));
  network.cover({48, 11, 0}, 100);
  RoadMatch exit = match_on(ramp, 2);
  for (const RoadSegment& segment : network.segments()) {
    if (segment.way_id == 2 && !segment.wrong_way) exit.segment.carriageway = segment.carriageway;
  }
  ASSERT_EQ(exit.segment.carriageway.branch, Carriageway::kRightBranch);
  const auto fit_from = [&](std::array<LineKind, 4> lines) {
    LaneDrive drive;
    drive.go(match_on(main_line), lines, 20);
    return drive.go(exit, {}, 1);
  };
  EXPECT_GT(fit_from({kDashed, kDashed, kSolid, kNoLine}), -0.2);
  EXPECT_LT(fit_from({kNoLine, kSolid, kDashed, kDashed}), -3);
}

TEST(LaneFilter, OvertakingAcrossTheCentreLineIsInNoLaneOfOurs) {
  const RoadMatch road = match_on(tagged_road({{"lanes", "2"}}));
  LaneDrive drive;
  drive.go(road, {kSolid, kDashed, kSolid, kNoLine}, 5);
  EXPECT_EQ(drive.told(), std::pair(1, 1));
  drive.go(road, {kNoLine, kSolid, kDashed, kSolid}, 5, 1);
  EXPECT_EQ(drive.told(0), std::pair(0, 0));
  EXPECT_NEAR(drive.last.place.centre_m, 1.7 + 0.4, 1e-6);
}

TEST(LaneFilter, TheDriveOverrulesTheBoxOfTheDrivingSide) {
  RoadMatch road = match_on(tagged_road({{"lanes", "4"}}, 1.85, 51.2));
  ASSERT_GT(road.place.centre_m, 3);
  road.lane.fixes_left_m = -5;
  road.lane.fixes_sigma_m = 1.7;
  LaneDrive drive;
  drive.go(road, {}, 10);
  EXPECT_GT(drive.last.place.centre_m, 3);
  drive.go(road, {}, 500);
  EXPECT_DOUBLE_EQ(drive.last.place.centre_m, -road.place.centre_m);
}

// The sum of what is noticed over 20 s at 28 m/s on a gentle bend, with a gyro's bias and noise.
int swerves_in(double left_m, double duration_s, bool is_mapped) {
  constexpr double kDt = 0.2;
  Random random(1, 1);
  SwerveDetector detector;
  const auto heading_at = [&](double time_s) {
    const double share = std::clamp((time_s - 7) / duration_s, 0.0, 1.0);
    return left_m * kPi / (2 * duration_s * 28) * std::sin(kPi * share);
  };
  int sum = 0;
  for (int i = 0; i < 100; ++i) {
    const double turn_rad = heading_at((i + 1) * kDt) - heading_at(i * kDt);
    sum += detector
               .add(kDt, 28, turn_rad + 0.015 * kDt + random.normal(3e-4),
                    0.01 * kDt + (is_mapped ? turn_rad : 0))
               .side;
  }
  return sum;
}

TEST(Swerves, ALanesWidthIsAChangeUnlessTheRoadMakesIt) {
  for (const double duration_s : {3.0, 4.0, 5.0, 6.5}) {
    EXPECT_EQ(swerves_in(3.5, duration_s, false), 1) << duration_s;
    EXPECT_EQ(swerves_in(-3.5, duration_s, false), -1) << duration_s;
    EXPECT_EQ(swerves_in(3.5, duration_s, true), 0) << duration_s;
    EXPECT_EQ(swerves_in(1, duration_s, false), 0) << duration_s;
  }
}

// At 1 Hz along a straight road. The vehicle moves aside between the 20th and the 25th second.
std::vector<std::pair<int, double>> steps_in(double left_m, double drift_m_s) {
  const RoadMatch match = match_on(tagged_road({}));
  Reading reading{{.gnss = GnssVerdict::kGood, .road = match}};
  reading.state.values[Slot::kVelocity] = 15;
  OffsetStepDetector detector;
  std::vector<std::pair<int, double>> changes;
  for (int second = 0; second < 60; ++second) {
    const double aside_m = left_m * std::clamp((second - 20) / 5.0, 0.0, 1.0) + drift_m_s * second;
    const Step step{
        .duration_s = 1,
        .gnss = WeighedFix{
            {second * 1'000'000'000LL, moved(match.segment.start, {15.0 * second, aside_m, 0})}, 0, 1, 1, 3}};
    const NoticedChange change = detector.add(step, reading);
    if (change.side != 0) changes.emplace_back(change.side, second - change.age_s);
  }
  return changes;
}

TEST(OffsetSteps, ALanesWidthIsOneChangeAtItsMiddleAndADriftIsNone) {
  for (const int side : {1, -1}) {
    const auto changes = steps_in(3.5 * side, 0.02);
    ASSERT_EQ(changes.size(), 1);
    EXPECT_EQ(changes[0].first, side);
    EXPECT_NEAR(changes[0].second, 22.5, 0.6);
  }
  EXPECT_TRUE(steps_in(1.2, 0).empty());
  EXPECT_TRUE(steps_in(0, 0.15).empty());
}

TEST(LaneFilter, ACountThatOnlyTheClassTellsIsNotSure) {
  const auto probability_on = [](const TagMap& tags) {
    LaneDrive drive;
    drive.go(match_on(tagged_road(tags)), {});
    return drive.belief.verdict.probabilities[1];
  };
  EXPECT_LT(probability_on({}), 0.65);
  EXPECT_GT(probability_on({{"lanes:forward", "1"}, {"lanes", "2"}}), 0.9);
}

}  // namespace
}  // namespace wayfix
