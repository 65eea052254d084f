#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// A photo camera's clock is set by hand, and drifts by minutes. This puts photos that are already in the
/// track's zone on its second, by how they turn from one to the next, or warns that they do not show it.
void align_photo_clock(Recording& recording);

}  // namespace wayfix
