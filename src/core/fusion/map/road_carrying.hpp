#pragma once

#include "core/fusion/filter/hypothesis.hpp"
#include "core/roads/road_forecast.hpp"

// The road carries a vehicle of which nothing else tells the motion: through a tunnel, and between sparse
// fixes.

namespace wayfix {

/// The hypotheses at the end of a gap, before its fix is weighed: each of `parents` is carried along a route
/// to each road near that fix, and has its map edge there.
Hypotheses carry_along_roads(const Hypotheses& parents, const Step& step, RoadNetwork& network);

/// The same motion while the gap lasts, and its end is not known. Empty if the best hypothesis is on no road.
std::optional<RoadForecast> forecast_from(const Hypotheses& hypotheses);

}  // namespace wayfix
