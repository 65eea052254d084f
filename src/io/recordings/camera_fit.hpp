#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Leaves as many cameras in the calibration as are in use, guesses a lens where none was given, and turns a
/// video the way that its calibration expects.
void fit_calibration(Recording& recording, bool first_is_cam1);

}  // namespace wayfix
