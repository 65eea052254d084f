#include "io/recordings/camera_fit.hpp"

#include "core/geometry/camera_model.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/recording_checks.hpp"

namespace wayfix {
namespace {

void promote_second_camera(Calibration& calibration) {
  calibration.cameras.erase(calibration.cameras.begin());
  if (calibration.T_cam0_imu) calibration.T_cam0_imu = calibration.T_cam1_cam0 * *calibration.T_cam0_imu;
}

void fit_camera(FrameSource& source, std::size_t index, Recording& recording) {
  constexpr double kPhoneFieldOfViewDeg = 70;
  Calibration& calibration = recording.calibration;
  // A calibration that is given is of the frames as they are stored, unless wayfix wrote it.
  if (source.unstretch && index < calibration.cameras.size() &&
      std::max(calibration.cameras[index].width, calibration.cameras[index].height) ==
          source.videos[0]->index().size.first)
    source.unstretch = nullptr;
  const auto [image, file] = source.first_image();
  const VideoIndex none;
  const VideoIndex& video = source.videos.empty() ? none : source.videos[0]->index();
  if (calibration.cameras.empty()) {
    Camera& guess = calibration.cameras.emplace_back(
        camera_from_view(image.width, image.height, video.field_of_view_deg.value_or(kPhoneFieldOfViewDeg)));
    // The view is that of the longer side.
    if (image.width >= image.height) {
      guess.fy *= source.pixel_aspect();
    } else {
      guess.fx /= source.pixel_aspect();
    }
    calibration.lens_is_guess = true;
    check_calibration(calibration, file);
  }
  Camera& camera = calibration.cameras[index];
  if (camera.width == 0) {
    camera.width = image.width;
    camera.height = image.height;
  }
  if (video.quarter_turns % 2 == 1 && camera.width != image.width && camera.width == image.height)
    source.quarter_turns = video.quarter_turns - source.quarter_turns;
}

}  // namespace

void fit_calibration(Recording& recording, bool first_is_cam1) {
  Calibration& calibration = recording.calibration;
  if (first_is_cam1 && calibration.cameras.size() == 1)
    throw InputError(recording.calibration_file, 0, "there is no cam1, the only camera in use",
                     "Add it to the calibration");
  if (first_is_cam1 && calibration.cameras.size() == 2) promote_second_camera(calibration);
  if (recording.cameras.size() == 2 && calibration.cameras.size() < 2) {
    recording.warnings.emplace_back(
        "cam1 is not used: a second camera needs a calibration with its baseline.");
    recording.cameras.pop_back();
  }
  for (std::size_t i = 0; i < recording.cameras.size(); ++i) fit_camera(recording.cameras[i], i, recording);
  // Photos alone keep theirs.
  if (!times_of(recording).empty()) calibration.cameras.resize(recording.cameras.size());
  check_calibration(calibration, recording.calibration_file);
}

}  // namespace wayfix
