#include "formats/recording.hpp"

#include <fmt/format.h>

#include "formats/calibration_yaml.hpp"
#include "formats/kitti.hpp"
#include "formats/recording_checks.hpp"
#include "formats/sensor_tables.hpp"
#include "formats/trajectory.hpp"
#include "geometry/camera_model.hpp"

namespace wayfix {
namespace {

Recording read_native(const RecordingRequest& request) {
  const Path& folder = request.path;
  Recording recording;
  recording.format = "EuRoC layout";
  const auto has = [&](const char* part, const char* name) {
    return request.wants(part) && std::filesystem::exists(folder / name);
  };
  for (const char* camera : {"cam0", "cam1"}) {
    if (has(camera, camera))
      recording.cameras.push_back(open_camera_folder(folder / camera, recording.warnings));
  }
  if (has("imu", "imu0")) recording.imu = read_imu(folder / "imu0/data.csv", recording.warnings);
  if (has("gnss", "gnss0")) recording.gnss = read_gnss(folder / "gnss0/data.csv", recording.warnings);
  if (has("mag", "mag0"))
    recording.magnetometer = read_magnetometer(folder / "mag0/data.csv", recording.warnings);
  if (has("speed", "speed0")) recording.speeds = read_speeds(folder / "speed0/data.csv", recording.warnings);
  if (request.calibration_file.empty() && std::filesystem::exists(folder / "calib.yaml")) {
    recording.calibration_file = folder / "calib.yaml";
    recording.calibration = read_calibration(recording.calibration_file);
  }
  return recording;
}

// Makes the second camera the first.
void promote_second_camera(Calibration& calibration) {
  calibration.cameras.erase(calibration.cameras.begin());
  if (calibration.T_cam0_imu) calibration.T_cam0_imu = calibration.T_cam1_cam0 * *calibration.T_cam0_imu;
}

// Leaves as many cameras in the calibration as are in use, each of its images' size.
void fit_calibration(Recording& recording, bool first_is_cam1) {
  constexpr double kPhoneFieldOfViewDeg = 70;
  Calibration& calibration = recording.calibration;
  if (first_is_cam1 && calibration.cameras.size() == 1) {
    throw InputError(recording.calibration_file, 0, "there is no cam1, the only camera in use",
                     "Add it to the calibration");
  }
  if (first_is_cam1 && calibration.cameras.size() == 2) promote_second_camera(calibration);
  if (recording.cameras.size() == 2 && calibration.cameras.size() < 2) {
    recording.warnings.emplace_back(
        "cam1 is not used: a second camera needs a calibration with its baseline.");
    recording.cameras.pop_back();
  }
  for (std::size_t i = 0; i < recording.cameras.size(); ++i) {
    const auto [image, file] = recording.cameras[i].first_image();
    if (calibration.cameras.empty()) {
      const auto stated =
          recording.cameras[i].video ? recording.cameras[i].video->field_of_view_deg() : std::nullopt;
      calibration.cameras.push_back(
          camera_from_view(image.width, image.height, stated.value_or(kPhoneFieldOfViewDeg)));
      calibration.lens_is_guess = true;
    }
    const Camera& camera = calibration.cameras[i];
    if (camera.width != image.width || camera.height != image.height) {
      throw InputError(
          file, 0,
          fmt::format("the image is {}x{}, but the resolution in {} is {}x{}", image.width, image.height,
                      recording.calibration_file.string(), camera.width, camera.height),
          "Give the calibration that belongs to these images");
    }
  }
  calibration.cameras.resize(recording.cameras.size());
}

}  // namespace

Recording open_recording(const RecordingRequest& request) {
  if (!std::filesystem::is_directory(request.path)) {
    throw InputError(
        request.path, 0,
        std::filesystem::exists(request.path) ? "this is not a folder" : "there is no such folder",
        "Give a recording in the EuRoC layout, or a KITTI drive");
  }
  RecordingRequest own = request;
  if (!request.gnss_file.empty()) own.without.insert("gnss");
  if (!request.odometry_file.empty()) own.without.insert({"cam0", "cam1"});
  const std::optional<Path> kitti = find_kitti_drive(request.path);
  Recording recording = kitti ? read_kitti(*kitti, own) : read_native(own);
  if (!request.gnss_file.empty() && request.wants("gnss"))
    recording.gnss = read_gnss(request.gnss_file, recording.warnings);
  if (!request.odometry_file.empty())
    recording.odometry = read_poses(request.odometry_file, recording.warnings);
  if (!request.calibration_file.empty()) {
    recording.calibration_file = request.calibration_file;
    recording.calibration = read_calibration(request.calibration_file);
  }
  for (const char* name : {"map.osm", "map.osm.pbf"}) {
    if (request.wants("map") && std::filesystem::exists(request.path / name))
      recording.map_file = request.path / name;
  }
  const bool lacks_cam0 =
      !request.wants("cam0") || (!kitti && !std::filesystem::exists(request.path / "cam0"));
  fit_calibration(recording, !recording.cameras.empty() && lacks_cam0);
  check_recording(recording, request);
  return recording;
}

}  // namespace wayfix
