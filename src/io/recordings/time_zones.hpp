#pragma once

#include <string>
#include <vector>

#include "io/video/frame_source.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// The zones, as their lead on UTC, that put the most of these pictures on the track, if any is. Where there
/// are several, only UTC and those near the sun's time there. UTC comes first.
std::vector<std::int64_t> fitting_zones_ns(const std::vector<FrameEntry>& frames,
                                           const std::vector<GnssFix>& track);

/// Such as "UTC+5:30".
std::string zone_name(std::int64_t zone_ns);

}  // namespace wayfix
