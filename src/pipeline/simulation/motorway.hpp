#pragma once

#include "pipeline/simulation/drive.hpp"

namespace wayfix {

/// A motorway of three lanes with long bends, and a drive in any of them, with changes of lane. The map draws
/// it as one line with no lanes, some metres off.
Route motorway_route(double duration_s, std::uint64_t seed);

}  // namespace wayfix
