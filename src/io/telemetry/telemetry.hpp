#pragma once

#include <optional>
#include <string>
#include <vector>
#include "io/support/sensor_log.hpp"

// The sensor tracks of a video. What is damaged in them is passed over.

namespace wayfix {

/// A sample of a data track, timed on the video's own clock.
struct DataPacket {
  std::int64_t time_ns = 0;
  std::int64_t duration_ns = 0;
  std::string bytes;
};

struct Telemetry {
  /// On the video's clock.
  SensorLog log;
  /// The UTC at which that clock reads zero, where the satellites told it.
  std::optional<std::int64_t> start_utc_ns;
  bool is_stabilised = false;
  std::optional<double> readout_s;
  std::optional<double> diagonal_view_deg;
  bool is_fisheye = false;
};

/// GoPro's GPMF. `settings` is the box of that name in the MP4's user data. The IMU is given in the axes that
/// GoPro names X, Y and Z, whatever order the camera stored them in.
Telemetry parse_gpmf(const std::vector<DataPacket>& packets, std::string_view settings);

/// Google's Camera Motion Metadata.
Telemetry parse_camm(const std::vector<DataPacket>& packets);

/// Sensor Logger's track of wall-clock times: the UTC at which the video's clock reads zero.
std::optional<std::int64_t> parse_epoch_track(const std::vector<DataPacket>& packets);

}  // namespace wayfix
