#pragma once

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// The roads are consulted each time the vehicle has driven this far.
inline constexpr double kRoadMatchEveryM = 6;

/// Splits each hypothesis over the roads that it could have reached in the last `driven_m`, and over
/// being on none of them. `curvature` is that of the vehicle's own path, in rad/m, and `seen_over_stated` the
/// receiver's error as seen over that which it states; 0 where the fixes are all there is to go by.
void match_roads(Hypotheses& hypotheses, const Step& step, const RoadNetwork& network, double driven_m,
                 double curvature, double seen_over_stated = 0);

}  // namespace wayfix
