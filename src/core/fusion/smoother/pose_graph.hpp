#pragma once

#include <deque>
#include <vector>

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// A node of the pose graph with its edges, as the winning hypothesis read them.
struct GraphNode {
  Step step;
  Reading reading;
  /// False while nothing tied the chain to the Earth.
  bool anchored = false;
  /// Set by `smooth`.
  double radius_95_m = 0;
};

/// Minimises the cost of all edges by Gauss-Newton, starting from and replacing each `reading.state`.
/// The graph is a chain, so an iteration eliminates its nodes forward and substitutes back: time is
/// linear in its length.
void smooth(std::deque<GraphNode>& nodes);

}  // namespace wayfix
