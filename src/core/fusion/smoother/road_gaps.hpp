#pragma once

#include "core/fusion/smoother/chain_solver.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// With no motion sensor, fixes that are far apart do not show the way between them: in a tunnel, or all
/// along a sparse track. For each run of such gaps this finds the likeliest chain of routes by the hidden
/// Markov model of Newson and Krumm (2009), and moves the rows onto it. Rows where the map has no route stay
/// as they are.
void drive_gaps_along_roads(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph,
                            RoadSource& roads);

}  // namespace wayfix
