#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

namespace wayfix {

/// Finds where a vehicle with no motion sensor was parked, as stay points (Li et al., 2008), and marks it as
/// standing throughout. Live, each lurch of a parked receiver's fixes may be the vehicle driving off;
/// hindsight knows that it went nowhere.
void mark_stays(std::deque<GraphNode>& nodes);

}  // namespace wayfix
