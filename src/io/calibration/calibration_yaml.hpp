#pragma once

#include <string>
#include "io/support/input_error.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// Kalibr's camera chain (with an optional `imu0` and the keys that `calibration_yaml` adds), OpenCV's YAML,
/// ROS's camera_info, or a camera's sensor.yaml. OpenCV's may lack the image size, which is then left at
/// zero.
Calibration read_calibration(const Path& file);

/// From the sensor.yaml of each of these cameras, and of the IMU if that file exists.
Calibration read_sensor_yamls(const std::vector<Path>& cameras, const Path& imu);

/// Throws InputError, naming `file`, for a calibration that cannot work.
void check_calibration(const Calibration& calibration, const Path& file);

std::string calibration_yaml(const Calibration& calibration);

/// OpenCV's list of terms, for a camera whose other members are set. A rational lens is fitted. False if it
/// cannot be held.
bool set_distortion(Camera& camera, std::vector<double> terms);

}  // namespace wayfix
