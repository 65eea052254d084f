#include <fmt/format.h>
#include "core/geometry/camera_model.hpp"
#include "core/geometry/earth.hpp"
#include "io/bags/ros_messages.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/calibration/colmap_lenses.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/support/bytes.hpp"
#include "io/support/geoid.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_file.hpp"
#include "support/device_samples.hpp"
#include "support/properties.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

bool are_the_same_fixes(const std::vector<GnssFix>& read, const std::vector<GnssFix>& written) {
  return std::equal(
      read.begin(), read.end(), written.begin(), written.end(), [](const GnssFix& a, const GnssFix& b) {
        return a.timestamp_ns == b.timestamp_ns && enu_offset(a.position, b.position).head<2>().norm() < 0.02;
      });
}

TEST(TrackFormats, EachIsRecognisedAndGivesAnyDriveBack) {
  Scratch scratch;
  for_all([&] {
    const std::vector<GnssFix> drive =
        sample_drive(any_integer(2, 9), {any_number(-80, 80) + 1e-3, any_number(-179, 179), 100});
    const auto samples = track_samples(drive);
    const auto& [format, bytes] =
        *std::next(samples.begin(), any_integer(0, static_cast<int>(samples.size()) - 1));
    Warnings warnings;
    const TrackFile track = read_track_file(scratch.write("track", bytes), warnings);
    EXPECT_EQ(track.format, format);
    EXPECT_TRUE(are_the_same_fixes(track.log.gnss, drive)) << format;
    return !testing::Test::HasFailure();
  });
}

TEST(TrackFormats, PhonesGiveTheirImuOnTheFixesClock) {
  Scratch scratch;
  for (const char* format : {"AndroSensor", "SensorLog", "Sensor Logger JSON"}) {
    const ImuSample sample =
        read_recording({scratch.write("log", track_samples(sample_drive()).at(format))}).imu.at(2);
    EXPECT_EQ(sample.timestamp_ns, kSampleStartNs + 2'000'000'000) << format;
    EXPECT_EQ(sample.accel_m_s2, Vector3d(0, 0, 9.80665)) << format;
    EXPECT_EQ(sample.gyro_rad_s, Vector3d(0.1, 0, 0)) << format;
  }
}

TEST(TrackFormats, ArchivesAndBagsAreOpened) {
  Scratch scratch;
  const std::vector<GnssFix> drive = sample_drive();
  write_zip(scratch / "a.kmz", {{"doc.kml", track_samples(drive).at("KML")}});
  ASSERT_EQ(run_tool({"gzip", scratch.write("a.tcx", track_samples(drive).at("TCX"))}), 0);
  for (const Path& file :
       {scratch / "a.kmz", scratch / "a.tcx.gz", scratch.write("a.bag", ros1_bag_sample(drive)),
        scratch.write("b.bag", ros1_bag_sample(drive, true)), scratch.write("a.mcap", mcap_sample(drive))})
    EXPECT_TRUE(are_the_same_fixes(read_recording({file}).gnss, drive)) << file;
  const Recording cut = read_recording({scratch.write("cut.bag", ros1_bag_sample(drive).substr(0, 700))});
  EXPECT_EQ(cut.gnss.size(), 3);
  EXPECT_TRUE(cut.warnings.is_partial);
  EXPECT_THAT(input_error_of([&] {
                read_recording({scratch.write("a.json", "{\"features\":" + std::string(99, '['))});
              }),
              testing::HasSubstr("nested more than 64"));
}

TEST(Bags, ABinnedCamerasLensIsThatOfItsPictures) {
  std::string bytes;
  const auto add = [&](auto... numbers) { (append_number(bytes, numbers), ...); };
  add(480U, 640U, 0U, 0U, 500.0, 0.0, 319.5, 0.0, 500.0, 239.5, 0.0, 0.0, 1.0);
  bytes.append((9 + 12) * sizeof(double), '\0');
  add(2U, 2U, 0U, 0U, 0U, 0U, '\0');
  Wire wire(bytes);
  const Camera camera = read_ros_camera_info(wire).raw;
  EXPECT_EQ(std::tuple(camera.width, camera.fx, camera.cx), std::tuple(320, 250, 159.5));
}

TEST(TrackFormats, AVirbsFitHasItsDateAndGeoJsonItsHeightsAsText) {
  Scratch scratch;
  const Path text = scratch.write(
      "a.geojson",
      R"({"type":"Feature","properties":{"coordTimes":["2024-05-13T10:00:00Z","2024-05-13T10:00:01Z"]},)"
      R"("geometry":{"type":"LineString","coordinates":[["11","48","512.5"],["11","48.0001","513"]]}})");
  EXPECT_EQ(read_recording({text}).gnss.at(0).position.altitude_m, 512.5);
  // One message has both of its clocks, and a record counts from the camera's start.
  std::string data(
      "\x40\0\0\xa2\0\x02\xfd\x04\x86\x01\x04\x86"
      "\x41\0\0\x14\0\x03\0\x04\x85\x01\x04\x85\xfd\x04\x86",
      27);
  const auto add = [&](auto... numbers) { (append_number(data, numbers), ...); };
  add('\0', static_cast<std::uint32_t>(kSampleStartNs / 1'000'000'000 - 631'065'600), 100U, '\1', 1 << 29,
      1 << 27, 103U);
  std::string file("\x0c\x10\0\0", 4);
  append_number(file, static_cast<std::uint32_t>(data.size()));
  EXPECT_EQ(read_recording({scratch.write("a.fit", file + ".FIT" + data + "cc")}).gnss.at(0).timestamp_ns,
            kSampleStartNs + 3'000'000'000);
}

TEST(Phyphox, ItsClockStopsInAPause) {
  Scratch scratch;
  write_zip(scratch / "a.zip", phyphox_sample());
  const Recording recording = open_recording({scratch / "a.zip"});
  EXPECT_EQ(recording.imu.at(0).timestamp_ns, kSampleStartNs);
  EXPECT_EQ(recording.gnss.at(2).timestamp_ns, kSampleStartNs + 62'000'000'000);
  EXPECT_EQ(recording.gnss[0].speed_m_s, 10);
}

TEST(Tables, ColumnsAreNeverGuessedInSilence) {
  Scratch scratch;
  const Recording gis = read_recording({scratch.write("a.csv", "time,X,Y\n1,8.5,48.5\n2,8.5,48.5001\n")});
  EXPECT_EQ(gis.gnss.at(0).position.latitude_deg, 48.5);
  EXPECT_THAT(gis.warnings,
              testing::ElementsAre(testing::HasSubstr("column 3 (\"Y\") is taken for the latitude")));
  std::string shaking = "time,a,b,c\n";
  for (int i = 0; i < 20; ++i)
    shaking += fmt::format("{},0.{},0.{},9.8\n", 1'700'000'000 + i, 1 + i % 3, 1 + i % 5);
  EXPECT_THAT(input_error_of([&] { read_recording({scratch.write("b.csv", shaking)}); }),
              testing::HasSubstr("they are not its degrees"));
}

TEST(TrackFormats, OneBadRowIsLeftOutAndCounted) {
  Scratch scratch;
  for (auto [format, text] : track_samples(sample_drive())) {
    const std::size_t at = text.rfind(format == "table of fixes" ? ",34.89" : "-34.89");
    if (at == std::string::npos) continue;
    const Recording recording = read_recording({scratch.write("track", text.replace(at + 1, 1, "94"))});
    EXPECT_EQ(recording.gnss.size(), 5) << format;
    EXPECT_THAT(recording.warnings, testing::Contains(testing::HasSubstr("1 row was left out"))) << format;
  }
}

TEST(Gpx, EachAppsAccuracyIsInMetres) {
  Scratch scratch;
  for (const auto& [creator, element, accuracy_m] :
       {std::tuple("OsmAnd~ 4.7", "<hdop>4</hdop>", 4), std::tuple("Locus Map", "<hdop>4</hdop>", 4),
        std::tuple("Garmin", "<hdop>4</hdop>", 14),
        std::tuple(
            "OpenTracks",
            "<extensions><opentracks:accuracy_horizontal>3</opentracks:accuracy_horizontal></extensions>",
            3)}) {
    const std::string text = fmt::format(
        R"(<gpx creator="{}"><trkpt lat="1" lon="2"><time>2024-05-13T10:00:00Z</time>{}</trkpt></gpx>)",
        creator, element);
    EXPECT_EQ(read_recording({scratch.write("a.gpx", text)}).gnss.at(0).horizontal_accuracy_m, accuracy_m)
        << creator;
  }
}

TEST(Heights, SeaLevelIsTheReceiversOrTheGeoids) {
  Scratch scratch;
  const Recording nmea = read_recording({scratch.write("a.nmea", nmea_sample())});
  EXPECT_EQ(nmea.gnss.at(0).position.altitude_m - nmea.sea_level_m({}), 100);
  // The geoid's lowest point, south of India, and the origin.
  EXPECT_NEAR(geoid_height_m({4.7, 78.8, 0}).value(), -106.9, 0.5);
  EXPECT_NEAR(
      read_recording({scratch.write("a.pos", track_samples(sample_drive()).at("RTKLIB"))}).sea_level_m({}),
      17.16, 0.01);
}

TEST(GnssLogger, TheImuIsOnTheSatellitesClockAndRawAloneIsExplained) {
  Scratch scratch;
  const std::string log =
      "# "
      "Fix,Provider,Lat,Lon,Alt,Speed,Accuracy,Bearing,UnixTimeMillis,elapsedRealtimeNanos\nFix,GPS,48,8,100,"
      "2,4,30,1609459200000,5000000000\n"
      "Gyro,1609459200470,5000000000,0,0,0\nAccel,1609459200470,5000000000,0,0,9.8\n";
  EXPECT_EQ(read_recording({scratch.write("a.txt", log)}).imu.at(0).timestamp_ns, 1'609'459'200'000'000'000);
  EXPECT_THAT(
      input_error_of([&] { read_recording({scratch.write("b.txt", "# Raw,utcTimeMillis\nRaw,1,2\n")}); }),
      testing::HasSubstr("raw measurements and no fixes"));
}

TEST(GoPro, AHero5StatesItsStabilisationInABit) {
  const std::vector<DataPacket> packets{{0, 1'000'000'000, gpmf_packet(0, false)}};
  EXPECT_FALSE(parse_gpmf(packets, "", std::string("\xe2\0\0\0\0\0\x58\x41", 8)).is_stabilised);
  EXPECT_TRUE(parse_gpmf(packets, "", std::string("\xe2\0\0\0\0\x10\x58\x41", 8)).is_stabilised);
}

TEST(Camm, TheVideosDateTellsUnixTimeFromGpsTime) {
  constexpr std::int64_t k2018Ns = 1'530'000'000'000'000'000;
  EXPECT_EQ(parse_camm({{0, 0, camm_packet(1.53e9, 48)}}, k2018Ns).start_utc_ns, k2018Ns);
  EXPECT_EQ(parse_camm({{0, 0, camm_packet(1.53e9 - 315964800 + 18, 48)}}, k2018Ns).start_utc_ns, k2018Ns);
}

TEST(Lenses, OpenVinsStatesTheInversePose) {
  Scratch scratch;
  const std::string camera =
      "  intrinsics: [70, 70, 48, 32]\n  resolution: [96, 64]\n  T_imu_cam: [[0, 0, 1, 2], [-1, 0, 0, {}], "
      "[0, -1, 0, 0], [0, 0, 0, 1]]\n";
  const Calibration read = read_calibration(
      scratch.write("a.yaml", "%YAML:1.0 # first\ncam0:\n" + fmt::format(fmt::runtime(camera), 0) +
                                  "cam1:\n" + fmt::format(fmt::runtime(camera), -0.5)));
  EXPECT_TRUE(read.T_cam0_imu.value().translation.isApprox(Vector3d(0, 0, -2)));
  EXPECT_TRUE(read.T_cam1_cam0.translation.isApprox(Vector3d(-0.5, 0, 0)));
}

// Each with where a ray half a focal length to the side lands, by the model's own formula.
TEST(Lenses, ColmapsOtherModelsAreFitted) {
  const double angle = std::atan(0.5);
  for (const auto& [model, terms, radius] : std::vector<std::tuple<int, std::vector<double>, double>>{
           {6, {0.1, 0, 0, 0, 0, 0.3, 0, 0}, 0.5 * 1.025 / 1.075},
           {7, {0.9}, std::atan(std::tan(0.45)) / 0.9},
           {10, {0.1, 0, 0, 0, 0, 0, 0, 0}, angle * (1 + 0.1 * angle * angle)},
           {11, {0.1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}, angle * (1 + 0.1 * angle * angle)},
           {12, {-0.2}, 1 / (1 + std::sqrt(1.2))},
           {15, {}, angle},
           {16, {0.6, 1.1}, 0.5 / (0.6 * std::sqrt(1.275) + 0.4)}}) {
    const Camera camera = colmap_lenses()[model].with_terms({640, 480, 400, 400, 320, 240}, terms).value();
    EXPECT_NEAR(to_pixel(camera, {0.5, 0}).x(), 320 + 400 * radius, 0.05) << colmap_lenses()[model].name;
  }
  EXPECT_FALSE(colmap_lenses()[10].with_terms({640, 480, 400, 400, 320, 240}, {0, 0, 0.1, 0, 0, 0, 0, 0}));
}

}  // namespace
}  // namespace wayfix
