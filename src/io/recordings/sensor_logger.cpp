#include "core/geometry/units.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/tracks/sensor_logger_streams.hpp"
#include "io/tracks/sensor_tables.hpp"

namespace wayfix {
namespace {

bool has_ios_units(const Path& metadata) {
  if (!has_rows(metadata)) return false;
  const std::string text = lower_case(read_text(metadata));
  const std::vector<std::string_view> lines = split_lines(text);
  std::vector<std::string_view> cells;
  bool is_ios = false;
  bool is_standardised = false;
  for (const std::string_view line : lines) {
    for (const char separator : {',', ';', '\t'}) {
      split_cells(line, separator, cells);
      is_ios = is_ios || std::count(cells.begin(), cells.end(), "ios") > 0;
      is_standardised = is_standardised || std::count(cells.begin(), cells.end(), "true") > 0;
    }
  }
  return is_ios && !is_standardised;
}

std::vector<AxesSample> logged_axes(const Path& folder, const std::string& sensor, Warnings& warnings) {
  const Path file = folder / (sensor + ".csv");
  return has_rows(file) ? read_axes(file, warnings) : std::vector<AxesSample>();
}

// Each file is named by its time in milliseconds. A video starts up to a second after its name.
void read_logged_camera(const Path& folder, Recording& recording) {
  constexpr double kSlowestTrackedHz = 4;
  FrameSource video;
  FrameSource stills{{}, folder};
  for (const Path& file : entries_of(folder)) {
    const std::optional<std::int64_t> named_ns = parse_scaled(file.stem().string(), 6);
    if (!named_ns) continue;
    if (!is_video(file)) {
      stills.frames.push_back({*named_ns, file.filename().string()});
      continue;
    }
    const auto opened = std::make_shared<VideoFile>(file);
    std::optional<std::int64_t> start_ns;
    for (const auto& [kind, packets] : opened->index().data) {
      if (!start_ns) start_ns = parse_epoch_track(packets);
    }
    if (!start_ns) recording.camera_clock = CameraClock::kRough;
    video.add_video(opened, start_ns.value_or(*named_ns), recording.warnings);
  }
  if (!video.frames.empty()) return recording.cameras.push_back(std::move(video));
  if (stills.frames.empty()) return;
  put_in_order(stills.frames, folder, recording.warnings);
  const double span_s = to_seconds(stills.frames.back().timestamp_ns - stills.frames.front().timestamp_ns);
  if (static_cast<double>(stills.frames.size() - 1) > kSlowestTrackedHz * span_s)
    return recording.cameras.push_back(std::move(stills));
  recording.warnings.emplace_back(
      "The stills are too far apart to track. They can be geotagged; record video for the odometry.");
  recording.stills = std::move(stills);
}

}  // namespace

bool is_sensor_logger(const Path& folder) {
  const auto names = {"Location.csv", "Gyroscope.csv", "GyroscopeUncalibrated.csv", "Accelerometer.csv",
                      "TotalAcceleration.csv"};
  return std::any_of(names.begin(), names.end(),
                     [&](const char* name) { return std::filesystem::exists(folder / name); });
}

Recording read_sensor_logger(const RecordingRequest& request) {
  const Path& folder = request.path;
  Recording recording;
  recording.format = "Sensor Logger";
  recording.has_known_units = true;
  if (request.wants("imu")) {
    recording.imu =
        logged_imu([&](const std::string& sensor) { return logged_axes(folder, sensor, recording.warnings); },
                   has_ios_units(folder / "Metadata.csv"), recording.warnings);
    recording.files["imu"] =
        folder / (has_rows(folder / "Gyroscope.csv") ? "Gyroscope.csv" : "GyroscopeUncalibrated.csv");
  }
  if (request.wants("mag")) {
    recording.magnetometer = as_magnetometer(logged_axes(folder, "Magnetometer", recording.warnings));
    recording.files["mag"] = folder / "Magnetometer.csv";
  }
  if (request.wants("gnss") && has_rows(folder / "Location.csv")) {
    recording.gnss = read_gnss(recording.files["gnss"] = folder / "Location.csv", recording.warnings);
    drop_repeated_fixes(recording.gnss, recording.files["gnss"], recording.warnings);
    recording.is_above_ellipsoid = true;
  }
  if (request.wants("cam0")) read_logged_camera(folder / "Camera", recording);
  return recording;
}

}  // namespace wayfix
