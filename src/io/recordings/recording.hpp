#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>
#include "io/support/archive.hpp"
#include "io/support/sensor_log.hpp"
#include "io/video/frame_source.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// How the frames' times stand to the other sensors'.
enum class CameraClock {
  kShared,
  kRough,    ///< Within a few seconds.
  kUnknown,  ///< A video beside a track from another device, or photos in local time.
};

/// A drive's inputs, whatever format they came in. Every part may be empty.
struct Recording : SensorLog {
  std::string name;
  std::string format;
  /// It has as many cameras as `cameras`.
  Calibration calibration;
  /// Empty where the calibration is a guess.
  Path calibration_file;
  std::vector<FrameSource> cameras;
  CameraClock camera_clock = CameraClock::kShared;
  /// The user has said how the fixes' clock stands to the others.
  bool has_given_offset = false;
  /// What is left of the offset between the fixes' clock and the others', where that had to be found.
  double gnss_clock_sigma_s = 0;
  /// The clockwise quarter turns by which the first camera's pictures, and its calibration, were stood
  /// upright.
  int found_turns = 0;
  /// As LocalizerOptions has them.
  int hidden_rows = 0;
  /// Pictures too far apart to track, which can still be geotagged.
  FrameSource stills;
  /// The fixes are the stills' own positions.
  bool has_fixes_of_stills = false;
  std::vector<SpeedSample> speeds;
  std::vector<PoseSample> odometry;
  Path map_file;
  /// Where clips or photos were found in a folder of no known layout, whose only track is theirs.
  Path loose_folder;
  /// Where imu, gnss, mag, speed and odometry were read from.
  std::map<std::string, Path> files;
  /// The format fixes the IMU's units.
  bool has_known_units = false;
  /// Holds the files of an archive.
  std::shared_ptr<TemporaryFolder> unpacked;
  /// What was found out about it, in words for the user.
  std::vector<std::string> notes;
  Warnings warnings;

  /// The first camera, else the stills.
  FrameSource& pictures() { return cameras.empty() ? stills : cameras[0]; }
  [[nodiscard]] const FrameSource& pictures() const { return cameras.empty() ? stills : cameras[0]; }

  /// Takes all parts of a log that came from one file.
  void take(SensorLog log, const Path& file);
};

struct RecordingRequest {
  Path path;
  /// Where given, these take the place of the recording's own.
  Path gnss_file;
  Path calibration_file;
  Path odometry_file;
  /// Of cam0, cam1, imu, gnss, mag, speed and map. What is left out is not opened.
  std::set<std::string> without;
  /// How far the fixes' clock is ahead of the other sensors'.
  std::optional<double> gnss_offset_s;
  /// Of a time-lapse: the real time from one frame to the next.
  std::optional<double> frame_interval_s = std::nullopt;
  /// With a clip, also those beside it that were recorded without a break.
  bool is_whole_drive = false;
  /// Of a bag, where it has several of one type.
  std::vector<std::string> topics = {};

  [[nodiscard]] bool wants(const std::string& part) const { return !without.contains(part); }
};

/// Detects the format and reads all but the frames. Throws InputError.
Recording read_recording(const RecordingRequest& request);

/// Moves a video and its own sensors along the track's clock.
void shift_video(Recording& recording, std::int64_t by_ns);

/// Makes stills of a camera whose frames are too far apart to track, or are of 360°, and says so.
void keep_sparse_frames_as_stills(Recording& recording);

}  // namespace wayfix
