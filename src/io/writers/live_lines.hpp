#pragma once

#include <string>

#include "wayfix/estimate.hpp"

namespace wayfix {

/// One line, with the columns of live.csv as its keys. What is not known is null.
std::string estimate_json(const Estimate& estimate);

/// GGA, RMC and GST. They are void while searching, and marked as estimated while coasting. `sea_level_m` is
/// the altitude that sea level has in the estimate's datum.
std::string estimate_nmea(const Estimate& estimate, double sea_level_m, std::optional<int> satellites);

}  // namespace wayfix
