#pragma once

#include "core/fusion/hypothesis_tracker.hpp"

namespace wayfix {

/// Chooses the roads and the fixes of a solved graph again, by running its steps through `tracker`, which has
/// none yet. The live choices were made before the mounting, the scale, the noise and the receiver's lag were
/// known, and before a lock by shape with no place at all; this pass starts each chain from the solution.
void choose_again(std::deque<GraphNode>& nodes, HypothesisTracker& tracker);

}  // namespace wayfix
