#pragma once

#include "core/fusion/smoother/chain_solver.hpp"

// Every sensor's noise is learnt from how it disagrees with the others, so any of them can lose its say.

namespace wayfix {

struct NoiseLearning {
  /// Live, the last stretch is solved again at this interval. A start has all to learn, and does it more
  /// often.
  double every_s = 8;
  double every_at_start_s = 2;
  double start_s = 20;
  /// Twice the time for which a receiver's wander lasts, and short enough to follow it into a city.
  double window_s = 40;
  /// The last estimate counts as this many residuals, so that a stretch with none leaves it as it is.
  double memory = 6;
  /// In hindsight a level follows the evidence within this time on each side, and the level of the whole
  /// stretch counts as this many residuals.
  double hindsight_s = 100;
  double hindsight_memory = 6;
  /// A receiver may prove better than assumed. The other sensors' nominal noise is that of good ones.
  double least_wander = 0.4;
  double least_scatter = 0.3;
  double least_velocity = 0.3;
  /// The worst receiver met wanders 40 times as far as the usual one. Beyond the second, a motion sensor's
  /// errors are no longer linear.
  double most_gnss = 100;
  double most_other = 20;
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
