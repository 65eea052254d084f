#pragma once

#include <optional>

#include "wayfix/geodetic.hpp"

namespace wayfix {

/// Of sea level above the WGS 84 ellipsoid, by the EGM96 grid of PROJ's data. Empty if that is not installed.
std::optional<double> geoid_height_m(const Geodetic& place);

}  // namespace wayfix
