#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/readers.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "io/tracks/track_file.hpp"

namespace wayfix {
namespace {

void read_own_calibration(const Path& root, const Path& sensors, Recording& recording) {
  // TUM-VI keeps Kalibr's result in dso/.
  for (const Path& file : {root / "calib.yaml", root / "camchain.yaml", sensors / "../dso/camchain.yaml"}) {
    if (!std::filesystem::exists(file)) continue;
    recording.calibration_file = file;
    recording.calibration = read_calibration(file);
    return;
  }
  std::vector<Path> cameras;
  for (const char* name : {"cam0/sensor.yaml", "cam1/sensor.yaml"}) {
    if (!std::filesystem::exists(sensors / name)) break;
    cameras.push_back(sensors / name);
  }
  if (cameras.empty()) return;
  recording.calibration_file = cameras[0];
  recording.calibration = read_sensor_yamls(cameras, sensors / "imu0/sensor.yaml");
}

}  // namespace

bool is_euroc(const Path& folder) {
  const auto names = {"cam0", "cam1", "imu0", "gnss0", "mav0"};
  return std::any_of(names.begin(), names.end(),
                     [&](const char* name) { return std::filesystem::is_directory(folder / name); });
}

Recording read_euroc(const RecordingRequest& request) {
  const Path folder =
      std::filesystem::is_directory(request.path / "mav0") ? request.path / "mav0" : request.path;
  Recording recording;
  recording.format = "EuRoC layout";
  Warnings& warnings = recording.warnings;
  for (const char* camera : {"cam0", "cam1"}) {
    if (request.wants(camera) && std::filesystem::exists(folder / camera))
      recording.cameras.push_back(open_camera_folder(folder / camera, warnings));
  }
  const auto has = [&](const std::string& part) {
    if (!request.wants(part) || !std::filesystem::exists(folder / (part + "0"))) return false;
    recording.files[part] = folder / (part + "0") / "data.csv";
    return true;
  };
  if (has("imu")) recording.imu = read_imu(recording.files["imu"], warnings);
  if (has("gnss")) recording.take_fixes(read_track_file(recording.files["gnss"], warnings).log);
  if (has("mag")) recording.magnetometer = read_magnetometer(recording.files["mag"], warnings);
  if (has("speed")) recording.speeds = read_speeds(recording.files["speed"], warnings);
  if (request.calibration_file.empty()) read_own_calibration(request.path, folder, recording);
  return recording;
}

}  // namespace wayfix
