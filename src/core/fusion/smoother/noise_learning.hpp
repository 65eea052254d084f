#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

// A motion sensor's noise is learnt from how it disagrees with the others, so it can earn trust and lose it.

namespace wayfix {

struct NoiseLearning {
  /// Live, the last stretch is solved again at this interval.
  double every_s = 8;
  /// That stretch is some times as long as a receiver's wander lasts.
  double window_s = 40;
  /// The last estimate counts as this many residuals, so that a stretch with none leaves it as it is.
  double memory = 6;
  /// In hindsight a level follows the evidence within this time on each side.
  double hindsight_s = 100;
  /// Beyond this level a sensor's errors are no longer linear.
  double most = 20;
  /// An odometry whose scale strays farther than this has failed. It is no reason to excuse fixes that ramp
  /// away.
  double most_scale = 8;
};
inline constexpr NoiseLearning kNoiseLearning;

/// The levels that the last steps of a hypothesis show, starting from those in use.
NoiseLevels learn_noise(const std::deque<Step>& steps, const Hypothesis& hypothesis,
                        const NoiseLevels& levels);

/// Sets the levels of the nodes from `first` on, each by the evidence before and after it.
void relearn_noise(std::deque<GraphNode>& nodes, std::size_t first, const std::vector<SolvedNode>& solved);

}  // namespace wayfix
