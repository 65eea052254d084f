#include <fmt/format.h>
#include <fmt/ranges.h>
#include <fstream>
#include "core/geometry/earth.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/recording.hpp"
#include "io/support/text.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "io/video/photo_tags.hpp"
#include "support/samples.hpp"
#include "system/program.hpp"

namespace wayfix {
namespace {

using testing::HasSubstr;

std::string as_gpx(const std::vector<GnssFix>& fixes) {
  std::string text = "<gpx version=\"1.0\"><trk><trkseg>\n";
  for (const GnssFix& fix : fixes)
    text += fmt::format("<trkpt lat=\"{}\" lon=\"{}\"><time>{}</time></trkpt>\n", fix.position.latitude_deg,
                        fix.position.longitude_deg, format_date_time(fix.timestamp_ns));
  return text + "</trkseg></trk></gpx>\n";
}

// The built program in a process of its own, after some shell commands.
int program_after(const std::string& commands, std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), {"bash", "-c", commands + R"( "$0" "$@")", WAYFIX_PROGRAM});
  const int status = run_tool(arguments);
  return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
}

class OwnFiles : public testing::Test {
 protected:
  void simulate(const char* rig, const char* seconds) {
    ASSERT_EQ(program({"simulate", "-o", drive_, "--seconds", seconds, "--rig", rig, "--seed", "3"}).status,
              0);
    recording_ = read_recording({drive_});
  }

  // Leaves out the first frames.
  void film(const Path& file, int first) {
    std::filesystem::create_directories(file.parent_path());
    ASSERT_EQ(run_tool({"ffmpeg", "-v", "error", "-framerate", "15", "-pattern_type", "glob", "-i",
                        drive_ / "cam0/data/*.jpg", "-vf",
                        fmt::format("trim=start_frame={},setpts=PTS-STARTPTS", first), "-preset", "ultrafast",
                        "-crf", "20", file}),
              0);
  }

  [[nodiscard]] double start_error_s(int first) const {
    const std::string live = read_bytes(out_ / "live.csv");
    return to_seconds(std::stoll(live.substr(live.find('\n'))) -
                      recording_.cameras[0].frames[first].timestamp_ns);
  }

  Scratch scratch_;
  Path drive_ = scratch_ / "drive";
  Path out_ = scratch_ / "out";
  Recording recording_;
};

TEST_F(OwnFiles, ADashcamVideoFindsItsPlaceInATrackAndIsGeotagged) {
  simulate("stereo", "45");
  film(scratch_ / "dashcam/a.mp4", 110);
  const Path track = scratch_.write("dashcam/a.gpx", as_gpx(recording_.gnss));
  const Outcome run = program(
      {"run", scratch_ / "dashcam/a.mp4", "--map", drive_ / "map.osm", "-o", out_, "--geotag-every", "20"});
  ASSERT_THAT(run.err, HasSubstr("matched to the track by its motion"));
  EXPECT_NEAR(start_error_s(110), 0, 0.3);
  EXPECT_LT(evaluated(drive_ / "truth.csv", out_ / "smoothed.csv", "/unaligned/rmse_m"), 4);

  std::set<Path> photos(std::filesystem::directory_iterator(out_ / "geotagged"), {});
  ASSERT_GT(photos.size(), 8);
  const PhotoTags first = read_photo_tags(*photos.begin());
  const Vector3d step =
      enu_offset(first.position.value(), read_photo_tags(*++photos.begin()).position.value());
  EXPECT_NEAR(step.norm(), 20.5, 0.7);
  EXPECT_NEAR(wrap_angle(first.heading_deg.value() * kDegree - std::atan2(step.x(), step.y())), 0, 0.3);
  EXPECT_NEAR(to_seconds(first.time_ns.value() - std::stoll(photos.begin()->stem())), 0, 1e-3);

  const double offset_s =
      to_seconds(recording_.cameras[0].frames[110].timestamp_ns - recording_.gnss[0].timestamp_ns);
  EXPECT_THAT(program({"check", scratch_ / "dashcam", "--gnss-offset", std::to_string(offset_s)}).out,
              HasSubstr("starts at " +
                        format_date_time(recording_.cameras[0].frames[110].timestamp_ns).substr(0, 21)));
  // A track alone is matched to the roads.
  ASSERT_EQ(program({"run", track, "--map", drive_ / "map.osm", "-o", out_}).status, 0);
  EXPECT_LT(evaluated(drive_ / "truth.csv", out_ / "smoothed.csv", "/unaligned/rmse_m"), 4);
  EXPECT_THAT(program({"run", out_ / "track.gpx", "-o", out_}).err, HasSubstr("would be overwritten"));
}

TEST_F(OwnFiles, ALoggersVideoThatStartsLateIsPutOnTheGyrosClock) {
  simulate("stereo", "20");
  film(scratch_ /
           fmt::format("export/Camera/{}.mp4", recording_.cameras[0].frames[0].timestamp_ns / 1'000'000),
       11);
  for (const auto& [name, member] : {std::pair("Gyroscope", &ImuSample::gyro_rad_s),
                                     std::pair("TotalAcceleration", &ImuSample::accel_m_s2)}) {
    std::string text = "time,z,y,x\n";
    for (const ImuSample& sample : recording_.imu)
      text += fmt::format("{},{},{},{}\n", sample.timestamp_ns, (sample.*member).z(), (sample.*member).y(),
                          (sample.*member).x());
    scratch_.write(fmt::format("export/{}.csv", name), text);
  }
  ASSERT_EQ(program({"run", scratch_ / "export", "--gnss", drive_ / "gnss0/data.csv", "-o", out_}).status, 0);
  EXPECT_NEAR(start_error_s(11), 0, 0.03);
}

TEST_F(OwnFiles, CheckNamesEachMistake) {
  simulate("stereo", "15");
  const Outcome sound = program({"check", drive_});
  EXPECT_THAT(sound.out, testing::ContainsRegex(
                             "cam1 +22[0-9] +15 Hz.*none.*imu +[0-9]+ +200 Hz.*Overlap.*Nothing is wrong"));

  std::string swapped = "time,lon,lat\n";
  for (const GnssFix& fix : recording_.gnss)
    swapped +=
        fmt::format("{},{},{}\n", fix.timestamp_ns, fix.position.latitude_deg, fix.position.longitude_deg);
  Calibration mirrored = recording_.calibration;
  mirrored.T_cam1_cam0 = mirrored.T_cam1_cam0.inverse();
  const Outcome both = program({"check", drive_, "--gnss", scratch_.write("g.csv", swapped), "--calib",
                                scratch_.write("c.yaml", calibration_yaml(mirrored))});
  EXPECT_EQ(both.status, 2);
  EXPECT_THAT(both.err, testing::AllOf(HasSubstr("latitude and longitude look swapped"),
                                       HasSubstr("cameras look swapped")));
  EXPECT_THAT(
      program({"check", drive_, "--map",
               scratch_.write(
                   "m.osm",
                   R"(<osm version="0.6"><node id="1" lat="1" lon="1"/><node id="2" lat="1.001" lon="1"/>)"
                   R"(<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="road"/></way></osm>)")})
          .err,
      HasSubstr("a map of somewhere else"));

  // An IMU that lies flat, x forward, makes the rotation differ from its inverse.
  Calibration inverted = recording_.calibration;
  const Quaterniond R_cam_flat(0.5, 0.5, -0.5, 0.5);
  const Quaterniond R_flat_imu = R_cam_flat.conjugate() * inverted.T_cam0_imu.value().rotation;
  std::string imu;
  for (const ImuSample& sample : recording_.imu)
    imu += fmt::format("{},{},{}\n", sample.timestamp_ns,
                       fmt::join(Vector3d(R_flat_imu * sample.gyro_rad_s), ","),
                       fmt::join(Vector3d(R_flat_imu * sample.accel_m_s2), ","));
  scratch_.write(drive_ / "imu0/data.csv", imu);
  for (const bool is_inverted : {false, true}) {
    inverted.T_cam0_imu = Pose{is_inverted ? R_cam_flat.conjugate() : R_cam_flat};
    scratch_.write(drive_ / "calib.yaml", calibration_yaml(inverted));
    const std::string said =
        (is_inverted ? program({"run", drive_, "-o", out_}) : program({"check", drive_})).err;
    EXPECT_EQ(said.find("T_cam_imu is inverted") != std::string::npos, is_inverted) << said;
  }
}

TEST_F(OwnFiles, NothingIsLostToCtrlCAKillOrAFullDisk) {
  simulate("phone", "5");
  const std::vector<std::string> run{"run", drive_, "-o", out_};
  ASSERT_EQ(program(run).status, 0);
  const std::string whole = read_bytes(out_ / "live.csv");
  EXPECT_EQ(program_after("ulimit -f 40;", run), 1);
  EXPECT_EQ(read_bytes(out_ / "live.csv"), whole);
  // The signal comes as soon as the run has announced itself.
  const auto signalled = [&](const std::string& signal) {
    return program_after("exec 2> >(read -r _; kill -" + signal + " $$; cat >/dev/null); exec", run);
  };
  EXPECT_EQ(signalled("KILL"), -1);
  EXPECT_EQ(read_bytes(out_ / "live.csv"), whole);
  EXPECT_EQ(signalled("INT"), 1);
  EXPECT_TRUE(nlohmann::json::parse(read_bytes(out_ / "summary.json"))["partial"]);

  std::filesystem::resize_file(drive_ / "cam0/data.csv", 4020);
  ASSERT_EQ(program(run).status, 0);
  EXPECT_TRUE(whole.starts_with(read_bytes(out_ / "live.csv")));
  for (const char* name : {"track.gpx", "track.geojson", "report.html"})
    EXPECT_THAT(read_bytes(out_ / name), testing::ContainsRegex("[\">]partial[\"<]")) << name;
}

TEST_F(OwnFiles, PastTheLimitsThereIsARefusalWithinAMemoryCap) {
  const auto repeated = [](const std::string& piece) {
    std::string text;
    for (int i = 0; i < 30'000; ++i) text += piece;
    return text;
  };
  std::filesystem::resize_file(scratch_.write("line.csv", "1,2,3\n"), std::uintmax_t{1900} << 20U);
  write_zip(scratch_ / "bomb.zip", {{"Location.csv", std::string(100 << 20, '1')}});
  write_zip(scratch_ / "escape.zip", {{"a/../../../escaped.csv", "1"}});
  std::string huge = encode_jpeg({64, 64, std::vector<std::uint8_t>(64 * 64)}, 50);
  scratch_.write("huge/cam0/data/a.jpg", huge.replace(huge.find("\xff\xc0") + 5, 4, "\xf0\xf0\xf0\xf0"));
  scratch_.write("huge/cam0/data.csv", "1700000000000000000,a.jpg\n");
  const std::string track = scratch_.write("a.gpx", gpx_sample());
  for (const auto& [input, message] : std::vector<std::pair<std::vector<std::string>, std::string>>{
           {{scratch_ / "line.csv"}, "longer than 64 KiB"},
           {{scratch_ / "bomb.zip"}, "unpacks to more than"},
           {{scratch_ / "escape.zip"}, "leads out of the archive"},
           {{scratch_ / "huge"}, "61680 by 61680"},
           {{scratch_.write("deep.gpx", "<gpx>" + repeated("<a>"))}, "nested more than 64"},
           {{track, "--map", scratch_.write("deep.osm", "<osm>" + repeated("<a>"))}, "nested more than 64"},
           {{track, "--calib", scratch_.write("deep.yaml", repeated("[\n"))}, "nested too deeply"}}) {
    std::vector<std::string> arguments{"run", "-o", out_};
    arguments.insert(arguments.end(), input.begin(), input.end());
    EXPECT_EQ(
        program_after(fmt::format("ulimit -d 300000; exec 2>'{}';", (scratch_ / "said").string()), arguments),
        2)
        << message;
    EXPECT_THAT(read_bytes(scratch_ / "said"), HasSubstr(message));
  }
}

TEST_F(OwnFiles, AnArchiveWithoutFilesIsRefusedByItsOwnName) {
  scratch_.write("empty.zip", "PK\x05\x06" + std::string(18, '\0'));
  write_zip(scratch_ / "folders.zip", {{"drive/", ""}});
  write_zip(scratch_ / "finder.zip", {{"__MACOSX/._Location.csv", "1"}});
  for (const std::string name : {"empty.zip", "folders.zip", "finder.zip"}) {
    const Outcome run = program({"run", "-o", out_, scratch_ / name});
    EXPECT_EQ(run.status, 2);
    EXPECT_THAT(run.err, HasSubstr(name + ": the archive holds no files"));
  }
}

TEST_F(OwnFiles, RealDevicesFilesRun) {
  const Path formats = real_data() / "formats";
  if (!std::filesystem::exists(formats)) GTEST_SKIP() << "no real data; set WAYFIX_DATA";
  for (const auto& [name, used] :
       std::map<std::string, std::string>{{"euroc", "cam0, cam1, imu"},
                                          {"gopro", "cam0, imu, gnss"},
                                          {"gnss-logger/Pixel4_GnssLog.txt", "imu, gnss, mag"},
                                          {"gpx/gpxv1_0.gpx", "gnss"},
                                          {"nmea/pixel6.nmea", "gnss"},
                                          {"sensor-logger-imu", "imu"},
                                          {"sensor-logger-location", "gnss"}}) {
    const Outcome run = program({"run", formats / name, "-o", out_});
    EXPECT_EQ(run.status, 0) << run.err;
    EXPECT_THAT(run.err, HasSubstr("using " + used + "\n"));
  }
}

}  // namespace

}  // namespace wayfix
