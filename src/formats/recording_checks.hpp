#pragma once

#include "formats/recording.hpp"

namespace wayfix {

/// Throws InputError where the parts of a recording cannot belong together, or are in the wrong units.
void check_recording(const Recording& recording, const RecordingRequest& request);

}  // namespace wayfix
