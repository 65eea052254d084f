#pragma once

#include "wayfix/fleet.hpp"

// A batch's tables as CSV.
namespace wayfix {

std::string index_csv(const std::vector<FleetDrive>& drives);
std::string streets_csv(const std::vector<FleetStreet>& streets);
std::string sites_csv(const std::vector<BumpSite>& sites);

}  // namespace wayfix
