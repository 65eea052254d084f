#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

namespace wayfix {

/// Minimises the cost of all edges by Gauss-Newton, starting from and replacing each `reading.state`, and
/// learns each step's noise on the way. The graph is a chain, so time is linear in its length.
void smooth(std::deque<GraphNode>& nodes);

/// Where the estimate had strayed, was started again or first met a known lane, the solution has a jump that
/// the vehicle did not make. This spreads each over the time before it, and widens the covariance by as much.
void spread_jumps(std::deque<GraphNode>& nodes);

}  // namespace wayfix
