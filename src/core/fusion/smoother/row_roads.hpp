#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

namespace wayfix {

/// Gives each row on a road the way that it is nearest to, along the connected route through the graph's map
/// edges, and that way's name. So no stretch is skipped that was driven between two edges.
void put_rows_on_route(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph, RoadNetwork& network);

}  // namespace wayfix
