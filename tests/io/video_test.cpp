#include <fmt/format.h>
#include "io/recordings/frame_queue.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/support/bytes.hpp"
#include "io/support/text.hpp"
#include "io/video/mp4_boxes.hpp"
#include "support/samples.hpp"

namespace wayfix {
namespace {

constexpr std::int64_t kSecondNs = 1'000'000'000;
constexpr std::int64_t kNoonNs = 1'577'880'000 * kSecondNs;

// 96 by 64 pixels at 10 Hz. The left half is white; the right one is 8 levels brighter with each frame.
Path make_video(const Path& file, std::vector<std::string> options = {}, const std::string& filter = "null",
                int seconds = 3) {
  options.insert(options.begin(), {"ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i",
                                   fmt::format("nullsrc=s=96x64:r=10:d={}", seconds), "-vf",
                                   "geq=lum='if(lt(X,48),235,16+mod(8*N,200))':cb=128:cr=128," + filter});
  options.push_back(file);
  EXPECT_EQ(run_tool(options), 0);
  return file;
}

std::vector<DataPacket> gopro_seconds(int first, bool with_gps9) {
  std::vector<DataPacket> packets;
  packets.reserve(3);
  for (int i = 0; i < 3; ++i)
    packets.push_back({i * kSecondNs, kSecondNs, gpmf_packet(first + i, with_gps9, first + i == 0 ? 0 : 3)});
  return packets;
}

TEST(Video, BothCodecsKeepUnevenTimesAndAllowAnyOrder) {
  const Scratch scratch;
  for (const char* codec : {"libx264", "libx265"}) {
    const FrameSource camera =
        open_recording(
            {make_video(scratch / "a.mp4",
                        {"-c:v", codec, "-x265-params", "log-level=none", "-g", "20", "-fps_mode", "vfr"},
                        "select='not(between(n,3,5))'", 12)})
            .cameras.at(0);
    ASSERT_EQ(camera.frames.size(), 117);
    EXPECT_EQ(camera.frames[3].timestamp_ns - camera.frames[2].timestamp_ns, 400'000'000);
    Image image;
    for (const int frame : {3, 110, 7, 8}) {
      camera.read(frame, image);
      EXPECT_NEAR(image.pixels.back(), 16 + 8 * (frame + 3) % 200, 3) << codec << frame;
    }
  }
}

TEST(Video, LargeAndFastVideoIsTrackedAtThirtyHertzAndKeepsEveryFrameForGeotagging) {
  const Scratch scratch;
  const Recording recording = open_recording(
      {make_video(scratch / "a.mp4", {"-c:v", "libx264", "-bf", "1", "-b_strategy", "0", "-r", "60"},
                  "settb=1/60,setpts=N,fps=60,scale=1440:900", 3)});
  const FrameSource& camera = recording.cameras.at(0);
  ASSERT_GE(camera.frames.size(), 20);
  for (const bool has_thread : {false, true}) {
    FrameQueue queue(recording, has_thread);
    for (int frame = 0; frame < 20; ++frame) {
      const DecodedFrame& decoded = queue.next();
      EXPECT_TRUE(decoded.troubles.empty());
      const ImageView image = decoded.images[0].view();
      ASSERT_EQ(image.pixels == nullptr, frame % 2 == 1) << frame;
      if (frame % 2 == 1) continue;
      EXPECT_NEAR(image.pixels[image.width - 1], 16 + 8 * frame, 3);
    }
  }
  Image whole;
  camera.read(7, whole);
  EXPECT_NEAR(whole.pixels.back(), 16 + 8 * 7, 3);
}

TEST(Video, IsTurnedUprightUnlessItsCalibrationIsOfTheStoredPixels) {
  Scratch scratch;
  std::string bytes = read_bytes(make_video(scratch / "a.mp4"));
  std::string clockwise;
  for (const int value : {0, 1 << 16, 0, -(1 << 16), 0}) append_number(clockwise, value, std::endian::big);
  RecordingRequest request{
      scratch.write("a.mp4", bytes.replace(bytes.rfind("tkhd") + 44, clockwise.size(), clockwise))};
  const Image image = open_recording(request).cameras.at(0).first_image().first;
  EXPECT_EQ(image.width, 64);
  EXPECT_GT(image.pixels[63], 200);
  EXPECT_LT(image.pixels[95 * 64], 50);
  request.calibration_file = scratch.write(
      "c.yaml",
      "camera_matrix: {data: [70, 0, 48, 0, 70, 32, 0, 0, 1]}\nimage_width: 96\nimage_height: 64\n");
  EXPECT_EQ(open_recording(request).cameras.at(0).first_image().first.width, 96);
}

TEST(Video, OneThatEndsEarlyIsPartial) {
  Scratch scratch;
  const std::string bytes = read_bytes(make_video(scratch / "a.mp4", {"-movflags", "faststart", "-g", "1"}));
  const Recording recording = open_recording({scratch.write("a.mp4", bytes.substr(0, bytes.size() * 3 / 4))});
  EXPECT_TRUE(recording.warnings.is_partial);
  EXPECT_THAT(recording.cameras.at(0).frames.size(), testing::AllOf(testing::Gt(5), testing::Lt(25)));
}

TEST(GoPro, ChaptersAreOneDriveOnTheSatellitesClock) {
  const Scratch scratch;
  make_video(scratch / "plain.mp4");
  for (const bool with_gps9 : {false, true}) {
    add_data_track(scratch / "plain.mp4", "gpmd", gopro_seconds(0, with_gps9), scratch / "GX010007.MP4");
    add_data_track(scratch / "plain.mp4", "gpmd", gopro_seconds(3, with_gps9), scratch / "GX020007.MP4");
    add_data_track(scratch / "plain.mp4", "gpmd", gopro_seconds(9, with_gps9), scratch / "GX010008.MP4");
    const Recording recording = open_recording({scratch / "GX020007.MP4"});
    ASSERT_EQ(recording.cameras.at(0).frames.size(), 60);
    EXPECT_EQ(recording.cameras[0].frames[30].timestamp_ns, kNoonNs + 3 * kSecondNs);
    ASSERT_EQ(recording.gnss.size(), 5);  // The first second has no lock.
    EXPECT_NEAR(recording.gnss[4].position.latitude_deg, 48.0005, 1e-9);
    EXPECT_EQ(recording.gnss[4].horizontal_accuracy_m, 7);
    ASSERT_EQ(recording.imu.size(), 600);
    EXPECT_NEAR(recording.imu[450].timestamp_ns - kNoonNs, 4.5e9, 1e3);
    EXPECT_TRUE(recording.imu[0].accel_m_s2.isApprox(Eigen::Vector3d(0, 0, 9.81)));
    EXPECT_TRUE(recording.imu[0].gyro_rad_s.isApprox(Eigen::Vector3d(0.02, 0, 0)));
  }
}

TEST(GoPro, StabilisedVideoIsMarkedAndKeepsItsImu) {
  Scratch scratch;
  add_data_track(make_video(scratch / "plain.mp4"), "gpmd", gopro_seconds(0, true), scratch / "a.mp4");
  // The user data is the last box of the last box.
  std::string bytes = read_bytes(scratch / "a.mp4");
  bytes.erase(bytes.rfind("udta") - 4);
  const std::size_t movie = bytes.rfind("moov");
  scratch.write("a.mp4", bytes.substr(0, movie - 4) +
                             mp4_box("moov", bytes.substr(movie + 4) +
                                                 mp4_box("udta", mp4_box("GPMF", gpmf_settings(true)))));
  const Recording recording = open_recording({scratch / "a.mp4"});
  EXPECT_FALSE(recording.imu.empty());
  EXPECT_TRUE(recording.calibration.is_stabilised);
  EXPECT_NEAR(recording.calibration.cameras.at(0).fx, 55.09, 0.01);
  const Recording blind = open_recording({scratch / "a.mp4", {}, {}, {}, {"cam0"}});
  EXPECT_EQ(blind.imu.size(), 300);
  EXPECT_TRUE(blind.cameras.empty());
}

TEST(Camm, GivesImuAndFixesInUtc) {
  const Scratch scratch;
  constexpr double kNoonGpsS = 1'577'880'000 - 315'964'800 + 18;
  add_data_track(
      make_video(scratch / "plain.mp4"), "camm",
      {{0, kSecondNs, camm_packet(kNoonGpsS, 48)}, {kSecondNs, kSecondNs, camm_packet(kNoonGpsS + 1, 48.1)}},
      scratch / "a.mp4");
  const Recording recording = open_recording({scratch / "a.mp4"});
  EXPECT_EQ(recording.gnss.at(1).timestamp_ns, kNoonNs + kSecondNs);
  EXPECT_EQ(recording.gnss[1].speed_m_s, 5);
  EXPECT_NEAR(recording.gnss[1].bearing_deg.value(), 36.87, 0.01);
  EXPECT_FLOAT_EQ(recording.imu.at(1).accel_m_s2.y(), -9.8F);
}

TEST(SensorLogger, AllPlatformsGiveTheSameForce) {
  for (const auto& [is_ios, is_standardised] :
       {std::pair(false, false), std::pair(true, false), std::pair(true, true)}) {
    for (const char* missing : {"Gravity.csv", "AccelerometerUncalibrated.csv"}) {
      const Scratch scratch;
      FolderSample files;
      for (const auto& [name, text] : sensor_logger_sample(is_ios, is_standardised)) {
        if (name != missing) files["My drive/" + name] = text;
      }
      write_zip(scratch / "a.zip", files);
      const Recording recording = open_recording({scratch / "a.zip"});
      EXPECT_TRUE(recording.imu.at(3).accel_m_s2.isApprox(Eigen::Vector3d(1, 9.8, 0.5))) << is_ios << missing;
      EXPECT_EQ(recording.imu[3].gyro_rad_s, Eigen::Vector3d(0.1, 0.2, 0.3));
      EXPECT_EQ(recording.gnss.size(), 2);
      EXPECT_FALSE(recording.gnss[0].speed_m_s);
    }
  }
}

TEST(SensorLogger, AVideoTakesTheTimesOfItsTrackAndSparseStillsAreNotTracked) {
  Scratch scratch;
  for (const auto& [name, text] : sensor_logger_sample(true, false)) scratch.write(name, text);
  for (const char* name : {"Camera/1700000000000.jpg", "Camera/1700000001000.jpg"}) scratch.write(name, "-");
  EXPECT_EQ(open_recording({scratch.root()}).stills.frames.size(), 2);
  std::vector<DataPacket> times;
  for (std::int64_t i = 0; i < 10; ++i) {
    times.push_back({i * 100'000'000, 100'000'000, mp4_box("keys", "")});
    append_number(times.back().bytes, 1'700'000'000'700'000'000 + i * 100'000'000, std::endian::big);
  }
  add_data_track(make_video(scratch / "plain.mp4"), "mebx", times, scratch / "Camera/1700000000000.mp4");
  EXPECT_EQ(open_recording({scratch.root()}).cameras.at(0).frames.at(0).timestamp_ns,
            1'700'000'000'700'000'000);
}

TEST(MarsLogger, FramesTakeTheListedTimesAndTheStatedLens) {
  Scratch scratch;
  for (const auto& [name, text] : mars_sample()) scratch.write(name, text);
  make_video(scratch / "movie.mp4", {}, "null", 1);
  const Recording recording = open_recording({scratch.root()});
  EXPECT_EQ(recording.cameras.at(0).frames.back().timestamp_ns, 9'900'000'000);
  EXPECT_NEAR(recording.calibration.cameras.at(0).fx, 100, 1e-6);
  EXPECT_NEAR(recording.calibration.readout_s, 0.02, 1e-9);
  EXPECT_EQ(recording.imu.at(0).accel_m_s2.x(), 9.8);
  EXPECT_EQ(recording.gnss.at(0).timestamp_ns, 9'000'000'000);
  EXPECT_FALSE(recording.warnings.is_partial);
}

}  // namespace

}  // namespace wayfix
