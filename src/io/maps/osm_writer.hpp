#pragma once

#include <string>

#include "wayfix/roads.hpp"

namespace wayfix {

/// OpenStreetMap XML, with the tags that give the same roads again when it is read.
std::string roads_as_osm(const std::vector<Road>& roads);

}  // namespace wayfix
