#pragma once

#include <vector>

#include "wayfix/samples.hpp"

namespace wayfix {

/// What shows that fixes were misread, in a few words; null if nothing does.
const char* why_no_vehicle_drove(const std::vector<GnssFix>& fixes);

}  // namespace wayfix
