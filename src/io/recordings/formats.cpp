#include "io/recordings/formats.hpp"

#include "io/recordings/kitti.hpp"
#include "io/recordings/readers.hpp"
#include "io/recordings/video_telemetry.hpp"
#include "io/tracks/track_file.hpp"

namespace wayfix {
namespace {

constexpr std::array<RecordingFormat, 7> kRecordingFormats{{
    {"ROS bag", "ROS 1's `.bag`; ROS 2's `.db3` or `.mcap`, or its folder", is_bag, read_bag},
    {"phyphox", "a folder or zip of tables with `Time (s)`", is_phyphox, read_phyphox},
    {"Sensor Logger", "a folder or zip with `Location.csv`, `Gyroscope.csv` or `Accelerometer.csv`",
     is_sensor_logger, read_sensor_logger},
    {"MARS Logger", "a folder with `gyro_accel.csv`", is_mars_logger, read_mars_logger},
    {"EuRoC", "a folder with `cam0`, `imu0` or `gnss0`, or with `mav0`", is_euroc, read_euroc},
    {"KITTI", "a raw drive or an odometry sequence, with `image_00` or `image_0`", is_kitti_drive,
     [](const RecordingRequest& request) { return read_kitti(request.path, request); }},
    {"video", "by its ending; or a folder of clips, as on a memory card", is_video, read_video},
}};

}  // namespace

const RecordingFormat* format_of(const Path& path) {
  const auto found = std::find_if(kRecordingFormats.begin(), kRecordingFormats.end(),
                                  [&](const RecordingFormat& format) { return format.matches(path); });
  return found == kRecordingFormats.end() ? nullptr : &*found;
}

std::vector<FormatName> format_names() {
  std::vector<FormatName> names;
  names.reserve(kRecordingFormats.size() + telemetry_formats().size() + track_formats().size() + 1);
  for (const RecordingFormat& format : kRecordingFormats) names.push_back({format.name, format.sign});
  for (const TelemetryFormat& format : telemetry_formats()) names.push_back({format.name, format.sign});
  names.push_back({"photos", "a folder of JPEG or PNG; their EXIF positions are a track"});
  for (const TrackFormat& format : track_formats()) names.push_back({format.name, format.sign});
  return names;
}

}  // namespace wayfix
