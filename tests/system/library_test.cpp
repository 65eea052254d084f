#include "core/geometry/units.hpp"
#include "io/support/text.hpp"
#include "system/program.hpp"
#include "wayfix/io.hpp"

// wayfix::io, as an integrator uses it.
namespace wayfix {
namespace {

TEST(Library, GivesWhatTheCommandGivesAndPrintsNothing) {
  const Scratch scratch;
  const Path drive = scratch / "drive";
  ASSERT_EQ(program({"simulate", "-o", drive, "--seconds", "4", "--seed", "3"}).status, 0);
  ASSERT_EQ(program({"run", drive, "-o", scratch / "command"}).status, 0);

  testing::internal::CaptureStderr();
  const io::RunOutput output = io::run({drive});
  io::write_track(scratch / "run.csv", output.hindsight.smoothed);
  io::write_calibration(scratch / "calib.yaml", output.hindsight.calibration);

  io::Recording recording({.recording = drive, .without = {"map"}});
  LocalizerOptions options = recording.localizer_options();
  options.roads = io::open_map(drive / "map.osm");
  Localizer localizer(options);
  recording.replay(localizer);
  const Calibration while_driving = localizer.calibration();
  io::write_track(scratch / "own.csv", localizer.finish().smoothed);
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");

  const auto text = [&](const char* name) { return read_head(scratch / name, 1 << 20); };
  EXPECT_EQ(text("run.csv"), text("command/smoothed.csv"));
  EXPECT_EQ(text("own.csv"), text("command/smoothed.csv"));
  EXPECT_EQ(text("calib.yaml"), text("command/calib.yaml"));
  EXPECT_EQ(recording.frame_count(), output.live.size());
  EXPECT_NEAR(to_seconds(while_driving.time_shift_ns -
                         io::read_calibration(drive / "truth-calib.yaml").time_shift_ns),
              0, 0.02);

  const io::RunOutput cut =
      io::run({drive}, {.on_progress = [](const char* /*stage*/, double share) { return share < 0.5; }});
  EXPECT_TRUE(cut.was_interrupted);
  EXPECT_NEAR(static_cast<double>(cut.live.size()), static_cast<double>(output.live.size()) / 2, 1);
  EXPECT_THROW(io::run({scratch / "nowhere"}), InputError);
  EXPECT_THROW(io::run({.recording = drive, .without = {"gps"}}), std::invalid_argument);
  EXPECT_THROW(io::write_track(scratch / "track.kml", output.live), std::invalid_argument);
}

}  // namespace
}  // namespace wayfix
