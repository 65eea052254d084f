#pragma once

#include "io/recordings/recording.hpp"
#include "pipeline/condition/road_condition.hpp"
#include "pipeline/report/privacy.hpp"

namespace wayfix {

/// The folder of a drive's outputs that holds them.
inline constexpr const char* kRoadPhotos = "road-photos";

/// Gives each bump, and the roughest few pieces, the frame from about 10 m before it, with the spot ringed.
void add_road_photos(RoadCondition& condition, const Recording& recording, const Hindsight& hindsight,
                     const PrivacyZones& zones);

/// Those that have a picture.
std::vector<const RoadPlace*> photographed(const RoadCondition& condition);

}  // namespace wayfix
