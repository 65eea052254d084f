#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

// The stages of hindsight. Each takes the pose graph of a whole drive.

namespace wayfix {

class HypothesisTracker;
class RoadNetwork;

/// Minimises the cost of all edges by Gauss-Newton, starting from and replacing each `reading.state`, and
/// learns each step's noise on the way. The graph is a chain, so time is linear in its length.
/// Without `wants_errors`, a plain track keeps the live accuracies.
void smooth(std::deque<GraphNode>& nodes, bool wants_errors = true);

/// Chooses the roads and the fixes of a solved graph again, by running its steps through `tracker`, which has
/// none yet. The live choices were made before the mounting, the scale, the noise and the receiver's lag were
/// known, and before a lock by shape with no place at all; this pass starts each chain from the solution.
void choose_again(std::deque<GraphNode>& nodes, HypothesisTracker& tracker);

/// Gives each node the lane that the whole drive implies, by the forward-backward algorithm along the winning
/// hypothesis's roads, and lays the map edges into those lanes.
void revise_lanes(std::deque<GraphNode>& nodes);

/// Where the estimate had diverged, was started again or first met a known lane, the solution has a jump that
/// the vehicle did not make. This spreads each over the time before it, and widens the covariance by as much.
void spread_jumps(std::deque<GraphNode>& nodes);

/// The connected route through the graph's map edges. The rows on roads get their ways and names from it.
std::vector<RouteStretch> put_rows_on_route(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph,
                                            RoadNetwork& network);

}  // namespace wayfix
