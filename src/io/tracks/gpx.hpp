#pragma once

#include <vector>
#include "io/support/input_error.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// GPX 1.0 or 1.1: the points of its tracks, else its waypoints or routes, as far as they have times.
std::vector<GnssFix> read_gpx(const Path& file, Warnings& warnings);

}  // namespace wayfix
