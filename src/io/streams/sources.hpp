#pragma once

#include <map>

#include "io/recordings/recording.hpp"
#include "io/streams/line_parser.hpp"

// Each kind of live source. None opens anything before its first `read`.

namespace wayfix {

/// Text from a serial port, a FIFO, a file or standard input.
std::unique_ptr<LiveSource> text_source(const Path& path, std::unique_ptr<LineParser> parser);

/// The fixes of gpsd, or else its IMU.
std::unique_ptr<LiveSource> gpsd_source(const std::string& host, const std::string& port, bool is_for_imu);

/// A device of Linux's Industrial I/O: its folder in sysfs, and its node in /dev.
struct IioDevice {
  Path folder;
  Path node;
};
/// One device with a gyro and an accelerometer, or one of each.
std::unique_ptr<LiveSource> iio_source(const std::vector<IioDevice>& devices);

struct CameraRequest {
  /// A V4L2 device, or any address or file that FFmpeg opens.
  std::string address;
  /// FFmpeg's own, such as video_size and rtsp_transport.
  std::map<std::string, std::string> options;
  /// Clockwise, to stand the picture upright.
  int quarter_turns = 0;
};
std::unique_ptr<LiveSource> camera_source(const CameraRequest& request);

/// All of a recording's sensors, at `pace` times their own speed; 0 is as fast as they are taken.
std::unique_ptr<LiveSource> played_recording(std::shared_ptr<const Recording> recording, double pace);

}  // namespace wayfix
