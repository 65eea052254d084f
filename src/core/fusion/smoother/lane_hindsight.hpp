#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

namespace wayfix {

/// Gives each node the lane that the whole drive implies, by the forward-backward algorithm along the winning
/// hypothesis's roads, and lays the map edges into those lanes.
void revise_lanes(std::deque<GraphNode>& nodes);

}  // namespace wayfix
