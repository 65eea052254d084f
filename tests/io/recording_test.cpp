#include "io/recordings/recording_checks.hpp"

#include <fmt/format.h>

#include "io/support/output_files.hpp"
#include "io/support/text.hpp"
#include "support/files.hpp"

namespace wayfix {
namespace {

std::string grey_jpeg(int width, int grey) {
  return encode_jpeg(
      {width, 64,
       std::vector<std::uint8_t>(static_cast<std::size_t>(width) * 64, static_cast<std::uint8_t>(grey))},
      100);
}

TEST(Images, PngOfAnyDepthAndVideoGiveTheSameGrey) {
  Scratch scratch;
  for (int i = 0; i < 3; ++i) scratch.write(fmt::format("{}.jpg", i), grey_jpeg(96, 60 + 60 * i));
  Image image;
  for (const char* layout : {"gray", "gray16be", "rgb24", "rgba"}) {
    ASSERT_EQ(run_tool({"ffmpeg", "-v", "error", "-y", "-i", scratch / "1.jpg", "-pix_fmt", layout,
                        scratch / "a.png"}),
              0);
    read_image(scratch / "a.png", image);
    EXPECT_NEAR(image.pixels.at(96 * 64 - 1), 120, 1) << layout;
  }
  for (const char* layout : {"yuvj420p", "yuv420p10le"}) {
    ASSERT_EQ(run_tool({"ffmpeg", "-v", "error", "-y", "-i", scratch / "%d.jpg", "-pix_fmt", layout,
                        "-movflags", "use_metadata_tags", "-metadata",
                        "com.apple.quicktime.camera.focal_length.35mm_equivalent=18", scratch / "a.mp4"}),
              0);
    VideoFile video(scratch / "a.mp4");
    for (const int frame : {2, 0, 1}) {
      video.read(frame, image);
      EXPECT_NEAR(image.pixels.at(96 * 64 - 1), 60 + 60 * frame, 2) << layout;
    }
    EXPECT_NEAR(video.index().field_of_view_deg.value(), 90, 1e-9);
    EXPECT_THAT(input_error_of([&] { video.read(3, image); }), testing::HasSubstr("the video has 3"));
  }
  EXPECT_THAT(
      input_error_of([&] { read_image(scratch.write("cut.jpg", grey_jpeg(96, 1).substr(0, 340)), image); }),
      testing::HasSubstr("cannot be decoded"));
}

TEST(Kitti, ReadsAnOdometrySequence) {
  Scratch scratch;
  scratch.write("sequences/04/times.txt", "0.000000e+00\n1.037359e-01\n");
  scratch.write("sequences/04/calib.txt",
                "P0: 70 0 48 0 0 70 32 0 0 0 1 0\nP1: 70 0 48 -35 0 70 32 0 0 0 1 0\n");
  for (const char* name : {"image_0/000000.jpg", "image_1/000000.jpg"})
    scratch.write(Path("sequences/04") / name, grey_jpeg(96, 9));
  const Recording recording = open_recording({scratch.root()});
  ASSERT_EQ(recording.cameras.size(), 2);
  EXPECT_EQ(recording.cameras[1].frames.at(1).timestamp_ns, 103'735'900);
  EXPECT_EQ(recording.calibration.cameras[1].width, 96);
  EXPECT_EQ(recording.calibration.T_cam1_cam0.translation.x(), -0.5);
}

TEST(Kitti, ReadsTheOxtsUnitOfARawDrive) {
  Scratch scratch;
  scratch.write("drive/oxts/timestamps.txt", "2011-09-26 13:04:32.349659964\n");
  scratch.write("drive/oxts/data/0000000000.txt",
                "49 8 112 7 7 7 0 0 0 0 0 0.1 0.2 9.9 5 5 5 0.01 0.02 0.03 6 6 6 0.4 0 4 10 4 4 0\n");
  const Recording recording = open_recording({scratch / "drive"});
  EXPECT_EQ(recording.imu.at(0).timestamp_ns, 1'317'042'272'349'659'964);
  EXPECT_EQ(recording.imu[0].gyro_rad_s, Eigen::Vector3d(0.01, 0.02, 0.03));
  EXPECT_EQ(recording.imu[0].accel_m_s2, Eigen::Vector3d(0.1, 0.2, 9.9));
  EXPECT_EQ(recording.gnss.at(0).horizontal_accuracy_m, 0.4);
}

TEST(Recording, PartsThatDoNotFitAreRefusedWithTheCause) {
  const std::string calibration = "cam0:\n  intrinsics: [70, 70, 48, 32]\n  resolution: [128, 64]\n";
  for (const auto& [name, text, message] : std::vector<std::array<std::string, 3>>{
           {"calib.yaml", calibration, "a.jpg: the image is 96x64, but the resolution in"},
           {"imu0/data.csv", "1700000000000000000,0,0,0,0,0,1.01\n", "It is in g"},
           {"imu0/data.csv", "1700000000000000000,0,0,0,0.1,0,0\n", "with gravity left in"},
           {"imu0/data.csv", "1700000000000000000,0,0,20,0,0,9.8\n", "degrees per second"},
           {"gnss0/data.csv", "1600000000000000000,48,8,0\n", "never overlap"},
           {"gnss0/other.csv", "x", "gnss0/data.csv: cannot be read"}}) {
    Scratch scratch;
    scratch.write("cam0/data.csv", "#timestamp [ns],filename\n1700000000000000000,a.jpg\n");
    scratch.write("cam0/data/a.jpg", grey_jpeg(96, 9));
    EXPECT_TRUE(open_recording({scratch.root()}).calibration.lens_is_guess);
    scratch.write(name, text);
    EXPECT_THAT(input_error_of([&] { open_recording({scratch.root()}); }), testing::HasSubstr(message));
  }
}

void write_outputs(const Path& folder, const std::vector<Path>& names, const std::string& content) {
  OutputFiles files(folder, names);
  for (const Path& name : names) files.write(name, content);
  files.commit();
}

TEST(OutputFiles, AppearOnlyOnCommit) {
  const Scratch scratch;
  write_outputs(scratch.root(), {"a", "stale"}, "old");
  for (const bool commits : {false, true}) {
    {
      OutputFiles files(scratch.root(), {"a"});
      files.write("a", "new");
      files.withdraw("stale");
      if (commits) files.commit();
    }
    EXPECT_EQ(read_bytes(scratch / "a"), commits ? "new" : "old");
    // The ledger is one of them.
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch.root()), {}), commits ? 2 : 3);
  }
}

TEST(OutputFiles, LeaveAFileThatWasEditedOrThatAppearsDuringTheWork) {
  Scratch scratch;
  write_outputs(scratch.root(), {"edited"}, "old");
  scratch.write("edited", "mine");
  EXPECT_THAT(input_error_of([&] { write_outputs(scratch.root(), {"edited"}, "new"); }),
              testing::HasSubstr("edited"));
  OutputFiles files(scratch.root(), {"late"});
  files.write("late", "new");
  scratch.write("late", "mine");
  EXPECT_THAT(input_error_of([&] { files.commit(); }), testing::HasSubstr("late"));
  EXPECT_EQ(read_bytes(scratch / "edited") + read_bytes(scratch / "late"), "minemine");
}

TEST(OutputFiles, RemoveWhatAKilledRunStagedAndNoOtherHiddenFolder) {
  Scratch scratch;
  scratch.write(".wayfix-killed/.staged-by-wayfix", "");
  scratch.write(".wayfix-backup/notes", "mine");
  write_outputs(scratch.root(), {"a"}, "new");
  EXPECT_FALSE(std::filesystem::exists(scratch / ".wayfix-killed"));
  EXPECT_EQ(read_bytes(scratch / ".wayfix-backup/notes"), "mine");
}

}  // namespace
}  // namespace wayfix
