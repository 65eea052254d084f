#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "formats/frame_source.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// A drive's inputs, whatever format they came in. Every part may be empty.
struct Recording {
  std::string format;
  /// It has as many cameras as `cameras`.
  Calibration calibration;
  /// Empty where the calibration is a guess.
  Path calibration_file;
  std::vector<FrameSource> cameras;
  std::vector<ImuSample> imu;
  std::vector<GnssFix> gnss;
  std::vector<MagnetometerSample> magnetometer;
  std::vector<SpeedSample> speeds;
  std::vector<PoseSample> odometry;
  Path map_file;
  Warnings warnings;
};

struct RecordingRequest {
  Path path;
  /// Where given, these take the place of the recording's own.
  Path gnss_file;
  Path calibration_file;
  Path odometry_file;
  /// Of cam0, cam1, imu, gnss, mag, speed and map. What is left out is not opened.
  std::set<std::string> without;

  [[nodiscard]] bool wants(const std::string& part) const { return !without.contains(part); }
};

/// Detects the format, reads all but the frames, and checks that the parts fit. Throws InputError.
Recording open_recording(const RecordingRequest& request);

}  // namespace wayfix
