#pragma once

#include <vector>
#include "wayfix/estimate.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// For a track alone whose fixes are too far apart to show the way between them: finds the likeliest chain of
/// routes (Newson and Krumm, 2009), and moves the rows onto it. Rows where the map has no route stay as they
/// are.
void lay_on_roads(std::vector<Estimate>& rows, const std::vector<GnssFix>& fixes, RoadSource& roads);

}  // namespace wayfix
