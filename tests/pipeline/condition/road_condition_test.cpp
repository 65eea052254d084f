#include <fmt/format.h>
#include <gmock/gmock.h>

#include "core/roads/tiles.hpp"
#include "io/support/table.hpp"
#include "pipeline/condition/known_iri.hpp"
#include "pipeline/fleet/bump_sites.hpp"
#include "pipeline/fleet/road_sections.hpp"
#include "pipeline/simulation/rough_road.hpp"
#include "support/drives.hpp"
#include "support/files.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

TEST(QuarterCars, GiveAMeasuredProfileItsPublishedIri) {
  if (!std::filesystem::is_directory(real_data())) GTEST_SKIP() << "no real data; set WAYFIX_DATA";
  Warnings warnings;
  Table table(real_data() / "condition/profile.csv", warnings);
  RoadProfile profile;
  while (table.next()) {
    profile.distances_m.push_back(table.number(0));
    profile.heights_m.push_back(table.number(1));
  }
  EXPECT_THAT(iri_of(profile, 540), testing::ElementsAre(testing::DoubleNear(3.309, 0.033)));
}

TEST(QuarterCars, IgnoreASlopeAndAreLinear) {
  for_all([] {
    const double slope = any_number(-0.1, 0.1);
    const double factor = any_number(0.1, 10);
    RoadProfile level;
    RoadProfile sloping;
    for (int i = 0; i <= 80; ++i) {
      level.distances_m.push_back(0.25 * i);
      level.heights_m.push_back(any_number(-0.01, 0.01));
      sloping.heights_m.push_back(300 + slope * 0.25 * i + factor * level.heights_m.back());
    }
    sloping.distances_m = level.distances_m;
    return std::abs(iri_of(sloping, 20).at(0) - factor * iri_of(level, 20).at(0)) < 1e-5;
  });
}

/// A sprung car on a rough road. Its true track stands in for a run, so that only the condition is tested.
struct RoughDrive : BlindDrive {
  explicit RoughDrive(double speed_km_h, double length_m = 1500,
                      const Quaterniond& mounting = Quaterniond::Identity())
      : BlindDrive(rough_road_route(length_m / speed_km_h * 3.6, 1, speed_km_h / 3.6), mounting) {
    const LocalFrame frame(route.origin);
    for (int second = 0; second <= drive.duration_s(); ++second) {
      const double speed_m_s = drive.speed_m_s(second);
      hindsight.smoothed.push_back({body.clock_ns(second),
                                    frame.to_geodetic(body.at(second).translation),
                                    {},
                                    speed_m_s,
                                    3,
                                    1,
                                    Status::kTracking,
                                    {speed_m_s, 0, 0}});
    }
    hindsight.route = {{route.start_ns, hindsight.smoothed.back().timestamp_ns, 1}};
  }

  [[nodiscard]] RoadCondition condition() const {
    return measure_condition(shaking_of(recording.imu, {}), hindsight, false);
  }

  [[nodiscard]] double mean_roughness() const {
    const RoadCondition measured = condition();
    double sum = 0;
    for (const RoughnessPiece& piece : measured.pieces) sum += piece.length_m * piece.roughness.value_or(0);
    return sum / measured.measured_m();
  }

  [[nodiscard]] std::vector<KnownSection> known_sections() const {
    Scratch scratch;
    Warnings warnings;
    return read_known_iri(scratch.write("iri.csv", true_iri_csv(route)), warnings);
  }

  Hindsight hindsight;
};

TEST(Roughness, CalibratedAtOneSpeedGivesTheIriAtOthers) {
  const RoughDrive reference(50);
  const std::vector<KnownSection> known = reference.known_sections();
  const IriCalibration calibration =
      calibrate_iri(known, roughness_on(known, reference.condition().pieces)).value();
  EXPECT_LT(calibration.left_out_error, 0.15);
  for (const double speed_km_h : {30, 90}) {
    const std::vector<std::optional<double>> roughness =
        roughness_on(known, RoughDrive(speed_km_h).condition().pieces);
    Eigen::Array<double, 14, 1> errors;
    for (int i = 0; i < errors.size(); ++i)
      errors[i] = calibration.iri_per_roughness * roughness.at(i).value() / known[i].iri - 1;
    EXPECT_LT(std::abs(errors.mean()), 0.15) << speed_km_h;
    EXPECT_LT(std::sqrt(errors.square().mean()), 0.17) << speed_km_h;
  }
  EXPECT_FALSE(calibrate_iri(known, roughness_on(known, RoughDrive(50, 220).condition().pieces)));
}

TEST(Roughness, DependsLittleOnTheMountingAndTheRate) {
  RoughDrive drive(50, 600);
  const double usual = drive.mean_roughness();
  EXPECT_NEAR(RoughDrive(50, 600, exp_rotation({1.4, -0.4, 2})).mean_roughness() / usual, 1, 0.02);
  for (const auto& [rate_hz, within] : {std::pair(500, 0.05), std::pair(20, 0.2), std::pair(5, 0.2)}) {
    drive.recording.imu = simulate_imu(drive.body, rate_hz, 1);
    EXPECT_NEAR(drive.mean_roughness() / usual, 1, within) << rate_hz;
  }
}

TEST(Roughness, IsEmptyAtACrawlAndInAHand) {
  EXPECT_EQ(RoughDrive(6, 60).condition().measured_m(), 0);
  RoughDrive drive(50, 1000);
  // It is tilted by 50 degrees within a second at 20 s, and put back at 40 s.
  for (ImuSample& sample : drive.recording.imu) {
    const auto tilt_rad = [&](double later_s) {
      const double time_s = to_seconds(sample.timestamp_ns - drive.route.start_ns) + later_s;
      return 50 * kDegree * std::clamp(std::min(time_s - 20, 41 - time_s), 0.0, 1.0);
    };
    sample.accel_m_s2 = exp_rotation({-tilt_rad(0), 0, 0}) * sample.accel_m_s2;
    sample.gyro_rad_s.x() += (tilt_rad(0.01) - tilt_rad(0)) / 0.01;
  }
  const RoadCondition condition = drive.condition();
  for (const RoughnessPiece& piece : condition.pieces) {
    const double time_s = to_seconds(piece.middle.timestamp_ns - drive.route.start_ns);
    if (std::abs(time_s - 30.5) < 11 || (std::abs(time_s - 30.5) > 14 && piece.length_m == 20)) {
      EXPECT_EQ(piece.roughness.has_value(), std::abs(time_s - 30.5) > 14) << time_s;
    }
  }
  for (const Bump& bump : condition.bumps)
    EXPECT_GT(std::abs(to_seconds(bump.place.timestamp_ns - drive.route.start_ns) - 30.5), 11);
}

TEST(Bumps, AreTheHolesAndTheMapExplainsOnlyItsOwn) {
  RoughDrive drive(40);
  const std::vector<double>& holes_m = drive.route.surfacing.value().holes_m;
  std::vector<Bump> bumps = drive.condition().bumps;
  ASSERT_EQ(bumps.size(), holes_m.size());
  for (std::size_t i = 0; i < bumps.size(); ++i)
    EXPECT_NEAR(enu_offset(drive.route.origin, bumps[i].place.position.value()).x(), holes_m[i], 3);

  // The first hole is at 115 m, and the street has a node at 100 m. A bridge crosses over the second.
  std::vector<Road> roads = drive.route.roads;
  roads[0].nodes[2].longitude_deg = bumps[0].place.position.value().longitude_deg;
  roads[0].features = {{roads[0].nodes[2].id, RoadFeature::Kind::kLevelCrossing}};
  const Geodetic second = bumps[1].place.position.value();
  roads.push_back({2,
                   {{901, second.latitude_deg - 5e-5, second.longitude_deg},
                    {902, second.latitude_deg + 5e-5, second.longitude_deg}}});
  roads[1].features = {{901, RoadFeature::Kind::kBridgeJoint}};
  TiledRoads map(roads);
  explain_bumps(bumps, map);
  EXPECT_EQ(bumps[0].explained_by, "level_crossing");
  EXPECT_EQ(bumps[1].explained_by, "");
}

TEST(KnownIri, ComesFromAProfileWithItsPlacesAndSurvivesAnyDamage) {
  Scratch scratch;
  Warnings warnings;
  const RoadProfile track = RoughDrive(90, 330).route.surfacing.value().tracks[0];
  const auto profile_csv = [&](std::size_t rows, double unit) {
    std::string text = "distance_m,height_m,latitude,longitude\n";
    for (std::size_t i = 0; i < rows; ++i)
      text += fmt::format("{:.2f},{:.6f},{}\n", track.distances_m[i], unit * track.heights_m[i],
                          i == 0          ? "48,8"
                          : i + 1 == rows ? "48.00288,8"
                                          : ",");
    return text;
  };
  const std::vector<KnownSection> sections =
      read_known_iri(scratch.write("a.csv", profile_csv(6401, 1)), warnings);
  ASSERT_EQ(sections.size(), 3);
  EXPECT_NEAR(sections[1].iri, iri_of(track, 100).at(1), 0.01);
  EXPECT_NEAR(sections[1].line.front().latitude_deg, 48.0009, 1e-6);
  EXPECT_THAT(
      input_error_of([&] { read_known_iri(scratch.write("a.csv", profile_csv(6401, 1000)), warnings); }),
      testing::HasSubstr("heights in metres"));
  for_all([&] {
    std::vector<KnownSection> read;
    const std::string sound = any_integer(0, 1) == 0 ? profile_csv(12, 1)
                                                     : "from_latitude,from_longitude,to_latitude,to_"
                                                       "longitude,iri\n48,8,48.001,8,2.5\n48,8,48,8.001,4\n";
    input_error_of([&] { read = read_known_iri(scratch.write("a.csv", any_damage(sound)), warnings); });
    return std::ranges::all_of(
        read, [](const KnownSection& section) { return section.iri > 0 && section.line.size() > 1; });
  });
}

// Eastwards or back, with a roughness that rises along the street, as felt with this gain.
DriveRecord pass_of(int from_m, int to_m, double gain, bool has_map, double north_m = 0) {
  const auto at = [&](double east_m) { return moved({48, 8, 0}, {east_m, north_m, 0}); };
  const int side = from_m < to_m ? 1 : -1;
  DriveRecord record;
  if (has_map) record.ways[1] = {"", "", {{at(0), at(1000)}}};
  for (int at_m = from_m + 10 * side; (to_m - at_m) * side > 0; at_m += 20 * side) {
    const RoadPlace middle{std::abs(at_m - from_m) * 100'000'000LL,
                           at(at_m),
                           {side, 0},
                           has_map ? std::optional<std::int64_t>(1) : std::nullopt,
                           side > 0};
    record.pieces.push_back({{}, middle, 20, gain * (1 + std::floor(at_m / 100.0))});
  }
  return record;
}

TEST(Passes, OfUnlikeVehiclesAreLevelledWhereTheyShareAStreetWithOrWithoutAMap) {
  for (const bool has_map : {true, false}) {
    std::vector<KnownSection> known;
    known.reserve(3);
    for (int i = 0; i < 3; ++i)
      known.push_back({{moved({48, 8, 0}, {100.0 * i, 0, 0}), moved({48, 8, 0}, {100.0 * i + 100, 0, 0})},
                       3.0 * (i + 1)});
    StreetTotals streets;
    RoadSections sections(known);
    for (const DriveRecord& pass :
         {pass_of(0, 700, 2, has_map), pass_of(300, 1000, 0.5, has_map, 6), pass_of(1000, 900, 7, has_map)}) {
      streets.add(pass);
      sections.add(pass, "drive", streets);
    }
    sections.settle();
    ASSERT_EQ(sections.sections().size(), 11);
    for (int i = 0; i < 10; ++i) {
      const RoadSection& section = sections.sections()[i];
      EXPECT_NEAR(length_m_of(section.line), 100, 1);
      EXPECT_EQ(section.passes, i >= 3 && i < 7 ? 2 : 1);
      EXPECT_NEAR(section.roughness / (i + 1), 1, 0.05) << i;
      EXPECT_NEAR(section.iri.value() / (3 * (i + 1)), 1, 0.1) << i;
    }
    // Nothing links the drive in the other direction to the known sections.
    EXPECT_NEAR(sections.sections()[10].roughness, 70, 1e-6);
    EXPECT_FALSE(sections.sections()[10].iri);
  }
}

TEST(Passes, CountWhoCameByASiteAndWhoFeltIt) {
  std::vector<DriveRecord> passes{pass_of(0, 1000, 1, false), pass_of(0, 1000, 1, false, 5),
                                  pass_of(0, 1000, 1, false), pass_of(1000, 0, 1, false),
                                  pass_of(0, 300, 1, false)};
  passes[0].jolts = {{passes[0].pieces[25].middle, 0.8 * kBumpSeverity},
                     {passes[0].pieces[40].middle, 0.8 * kBumpSeverity}};
  passes[1].jolts = {{passes[1].pieces[25].middle, 2 * kBumpSeverity}};
  BumpSites sites;
  for (const DriveRecord& pass : passes) sites.add_bumps(pass, "drive");
  for (const DriveRecord& pass : passes) sites.add_passes(pass, 1);
  Scratch scratch;
  Warnings warnings;
  scratch.write("damage.csv",
                "id,timestamp_ns,latitude,longitude,depth_mm\n1,5,48,8.0068,41\n2,6,48.01,8,20\n3,7,,,30\n");
  sites.add_survey(scratch.root(), warnings);
  const std::vector<BumpSite> rows = sites.sites();
  ASSERT_EQ(rows.size(), 2);
  // Three drives and the survey.
  EXPECT_EQ(rows[0].passes, 4);
  EXPECT_EQ(rows[0].passes_seen, 3);
  EXPECT_NEAR(rows[0].severity.value(), 1.4 * kBumpSeverity, 1e-9);
  EXPECT_NEAR(rows[0].heading_deg.value(), 90, 1e-6);
  EXPECT_EQ(rows[0].depth_mm, 41);
  EXPECT_EQ(rows[1].depth_mm, 20);
  EXPECT_THAT(warnings, testing::ElementsAre(testing::HasSubstr("no position")));
}

}  // namespace
}  // namespace wayfix
