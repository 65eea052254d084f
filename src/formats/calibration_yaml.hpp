#pragma once

#include <string>

#include "formats/input_error.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// Kalibr's camera chain, with an optional `imu0` and the keys that `calibration_yaml` adds.
Calibration read_calibration(const Path& file);

std::string calibration_yaml(const Calibration& calibration);

}  // namespace wayfix
