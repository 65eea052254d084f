#pragma once

#include "io/recordings/recording.hpp"
#include "pipeline/places/locator.hpp"

namespace wayfix {

/// Whether the pictures are too far apart to track, so that each must be located by itself.
bool has_only_stills(const Recording& recording);

/// One for each picture that was found in the map.
std::vector<PoseFix> locate_stills(const Recording& recording, Locator& locator,
                                   const std::function<bool(double)>& go_on);

}  // namespace wayfix
