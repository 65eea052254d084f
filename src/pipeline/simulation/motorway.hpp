#pragma once

#include "pipeline/simulation/drive.hpp"
#include "pipeline/simulation/textures.hpp"

namespace wayfix {

/// A motorway of three lanes with long bends and exits, and a drive in any lane, with changes of lane. From
/// the right-hand lane it takes two exits in three. The map draws each carriageway as one line, some metres
/// off, and has its lanes for odd seeds.
Route motorway_route(double duration_s, std::uint64_t seed);

/// The state of its paint. After the first 500 m, a fifth is worn and a tenth is missing.
Material motorway_paint(double driven_m, std::uint64_t seed);

/// The lane at a time, counted from the left, and how many there are: a ramp has one.
std::pair<int, int> true_lane(const Drive& drive, double time_s);

}  // namespace wayfix
