#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// Starts the first camera's calibration from what its video states, and has a stretched picture put back.
void use_stated_lens(const StatedLens& lens, Recording& recording);

}  // namespace wayfix
