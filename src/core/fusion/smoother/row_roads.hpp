#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

namespace wayfix {

/// The connected route through the graph's map edges. The rows on roads get their ways and names from it.
std::vector<RouteStretch> put_rows_on_route(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph,
                                            RoadNetwork& network);

}  // namespace wayfix
