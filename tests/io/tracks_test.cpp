#include <fmt/format.h>
#include "io/support/text.hpp"
#include "io/tracks/track_file.hpp"
#include "io/tracks/trajectory.hpp"
#include "support/parser_targets.hpp"
#include "support/properties.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;
constexpr std::int64_t kYear2021Ns = 1'609'459'200'000'000'000;

struct ReadTrack : TrackFile {
  explicit ReadTrack(const std::string& text) {
    Scratch scratch;
    static_cast<TrackFile&>(*this) = read_track_file(scratch.write("track", text), warnings);
  }
  Warnings warnings;
};

TEST(Nmea, JoinsSentencesAcrossMidnight) {
  const ReadTrack track(nmea_sample());
  const std::vector<GnssFix>& fixes = track.log.gnss;
  ASSERT_EQ(fixes.size(), 3);
  EXPECT_EQ(fixes[0].timestamp_ns, kYear2021Ns - 500'000'000);
  EXPECT_EQ(fixes[2].timestamp_ns, kYear2021Ns + 3'500'000'000);
  EXPECT_DOUBLE_EQ(fixes[1].position.latitude_deg, -48.5001);
  EXPECT_DOUBLE_EQ(fixes[1].position.longitude_deg, -8.25);
  EXPECT_EQ(fixes[1].position.altitude_m, 147.5);
  EXPECT_NEAR(fixes[1].speed_m_s.value(), 5.144, 1e-3);
  EXPECT_EQ(fixes[0].horizontal_accuracy_m, 7);
  EXPECT_EQ(fixes[1].horizontal_accuracy_m, 5);
  EXPECT_THAT(track.warnings, testing::UnorderedElementsAre(HasSubstr("1 sentence with a wrong checksum"),
                                                            HasSubstr("1 instant with no fix")));
}

TEST(Nmea, ReadsTheKindOfSolutionAndTheSatellites) {
  for (const auto& [quality, type] :
       {std::pair(1, FixType::kAutonomous), std::pair(2, FixType::kDifferential),
        std::pair(4, FixType::kRtkFixed), std::pair(5, FixType::kRtkFloat)}) {
    const GnssFix fix = ReadTrack(nmea_sentence(fmt::format(
                                      "GPGGA,120000,4800.0,N,00800.0,E,{},11,0.9,100,M,47,M,,", quality)) +
                                  nmea_sentence("GPRMC,120000,A,4800.0,N,00800.0,E,,,010121,,"))
                            .log.gnss.at(0);
    EXPECT_EQ(fix.type, type);
    EXPECT_EQ(fix.satellites, 11);
  }
}

TEST(Nmea, AnyPlaceIsReadBack) {
  for_all([] {
    const double latitude = any_number(1, 89);
    const double longitude = any_number(1, 179);
    const auto packed = [](double degrees) {
      return 100 * std::floor(degrees) + 60 * (degrees - std::floor(degrees));
    };
    const Geodetic read =
        ReadTrack(nmea_sentence(fmt::format("GPRMC,120000,A,{:012.7f},N,{:013.7f},E,,,010121,,",
                                            packed(latitude), packed(longitude))))
            .log.gnss.at(0)
            .position;
    return std::abs(read.latitude_deg - latitude) < 1e-8 && std::abs(read.longitude_deg - longitude) < 1e-8;
  });
}

TEST(Gpx, ReadsAllSegmentsWithTheirExtensions) {
  const std::vector<GnssFix> fixes = ReadTrack(gpx_sample()).log.gnss;
  ASSERT_EQ(fixes.size(), 3);
  EXPECT_EQ(fixes[0].timestamp_ns, kYear2021Ns);
  EXPECT_EQ(fixes[0].position.altitude_m, 147);
  EXPECT_FALSE(fixes[1].has_altitude);
  EXPECT_EQ(fixes[1].speed_m_s, 7.4);
  EXPECT_EQ(fixes[2].bearing_deg, 0);
  EXPECT_THAT(input_error_of([] { return ReadTrack("<gpx><rte><rtept lat='1' lon='1'/></rte></gpx>"); }),
              HasSubstr("have no times"));
  EXPECT_THAT(input_error_of([] { return ReadTrack("<gpx>\n<trk>\n</rte></gpx>"); }),
              HasSubstr("track:3: this is not valid XML"));
}

TEST(GnssLogger, TakesTheSatellitesFixesAndJoinsTheImu) {
  const ReadTrack track(gnss_logger_sample());
  ASSERT_EQ(track.log.gnss.size(), 1);
  EXPECT_EQ(track.log.gnss[0].position.latitude_deg, 48.5);
  EXPECT_EQ(track.log.gnss[0].vertical_accuracy_m, 6);
  EXPECT_EQ(track.log.imu.at(0).timestamp_ns, kYear2021Ns + 5'000'000);
  EXPECT_TRUE(track.log.imu[0].accel_m_s2.isApprox(Vector3d(0.5, 0, 9.8)));
  EXPECT_TRUE(track.log.imu[0].gyro_rad_s.isApprox(Vector3d(0.2, 0, 0)));
  EXPECT_THAT(track.warnings, testing::ElementsAre(HasSubstr("track:5: a row with a damaged number")));
}

TEST(Tracks, AFileCutAnywhereGivesItsWholeFixesAndIsMarkedPartial) {
  const std::string table =
      "time,lat,lon,alt\n1609459200,48.5,8.25,1\n1609459201,48.5001,8.25,1\n1609459202,48.5002,8.25,1\n";
  for (const auto& [text, mark] : {std::pair(gpx_sample(), "48.5002"), std::pair(nmea_sample(), "4830.0240"),
                                   std::pair(table, "48.5002")}) {
    for (std::size_t more = 0; more < 9; ++more) {
      const ReadTrack track(text.substr(0, text.find(mark) + more) + std::string(more % 2 * 30, '\0'));
      EXPECT_TRUE(track.warnings.is_partial) << mark << more;
      EXPECT_NEAR(std::abs(track.log.gnss.back().position.latitude_deg), 48.5001, 1e-9) << mark << more;
    }
    EXPECT_FALSE(ReadTrack(text.substr(0, text.find_last_not_of("\r\n") + 1)).warnings.is_partial);
  }
}

TEST(Poses, KittiRowsTakeTheTimesBesideThem) {
  Scratch scratch;
  Warnings warnings;
  const Path file = scratch.write("poses.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n0 -1 0 4 1 0 0 5 0 0 1 6\n");
  EXPECT_EQ(read_poses(file, warnings, {7, 9}).at(1).timestamp_ns, 9);
  EXPECT_EQ(read_poses(file, warnings, {7}).at(1).timestamp_ns, 100'000'007);
  scratch.write("times.txt", "0.000000e+00\n1.037359e-01\n");
  const PoseSample pose = read_poses(file, warnings).at(1);
  EXPECT_EQ(pose.timestamp_ns, 103'735'900);
  EXPECT_TRUE((pose.T_world_body * Vector3d(1, 0, 0)).isApprox(Vector3d(4, 6, 6)));
}

TEST(Parsers, DamageGivesValidSamplesOrAnInputError) {
  Scratch scratch;
  for (const ParserTarget& target : parser_targets()) {
    SCOPED_TRACE(target.name);
    for (const std::string& seed : target.seeds) EXPECT_TRUE(target.parse(scratch.write("seed", seed)));
    for_all([&] {
      return target.survives(
          any_damage(target.seeds[any_integer(0, static_cast<int>(target.seeds.size()) - 1)]), scratch);
    });
  }
}

}  // namespace

}  // namespace wayfix
