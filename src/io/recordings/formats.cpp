#include "io/recordings/formats.hpp"

#include "io/recordings/kitti.hpp"
#include "io/recordings/readers.hpp"
#include "io/tracks/track_file.hpp"

namespace wayfix {
namespace {

constexpr std::array<RecordingFormat, 5> kRecordingFormats{{
    {"Sensor Logger", "a folder or zip with `Location.csv`, `Gyroscope.csv` or `Accelerometer.csv`",
     is_sensor_logger, read_sensor_logger},
    {"MARS Logger", "a folder with `gyro_accel.csv`", is_mars_logger, read_mars_logger},
    {"EuRoC", "a folder with `cam0`, `imu0` or `gnss0`, or with `mav0`", is_euroc, read_euroc},
    {"KITTI", "a raw drive or an odometry sequence, with `image_00` or `image_0`", is_kitti_drive,
     [](const RecordingRequest& request) { return read_kitti(request.path, request); }},
    {"video", "by its ending; with a GoPro's or CAMM's telemetry, or a track of the same name", is_video,
     read_video},
}};

}  // namespace

const RecordingFormat* format_of(const Path& path) {
  const auto found = std::find_if(kRecordingFormats.begin(), kRecordingFormats.end(),
                                  [&](const RecordingFormat& format) { return format.matches(path); });
  return found == kRecordingFormats.end() ? nullptr : &*found;
}

std::vector<FormatName> format_names() {
  std::vector<FormatName> names;
  names.reserve(kRecordingFormats.size() + track_formats().size());
  for (const RecordingFormat& format : kRecordingFormats) names.push_back({format.name, format.sign});
  for (const TrackFormat& format : track_formats()) names.push_back({format.name, format.sign});
  return names;
}

}  // namespace wayfix
