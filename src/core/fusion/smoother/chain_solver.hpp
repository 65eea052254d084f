#pragma once

#include <deque>
#include <vector>

#include "core/fusion/filter/accuracy.hpp"
#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// A node of the pose graph with its edges, as the winning hypothesis read them.
struct GraphNode {
  Step step;
  Reading reading;
  /// False while nothing tied the chain to the Earth.
  bool anchored = false;
  /// Set by `smooth`.
  Accuracy accuracy = {};
  /// Set by `revise_lanes`.
  LaneVerdict lane = {};
};

/// What residuals say of the size of each noise, by variance component estimation (Foerstner, 1979):
///
///     level^2 = sum of the squared residuals, in nominal variances / their redundancy
struct NoiseEvidence {
  PerNoise squares = PerNoise::Zero();
  PerNoise redundancy = PerNoise::Zero();

  void add(const NoiseEvidence& other, double weight = 1) {
    squares += weight * other.squares;
    redundancy += weight * other.redundancy;
  }
};

struct SolvedNode {
  /// From the node's state, where its edges were linearised, to the solution.
  StateVector shift;
  Accuracy accuracy;
  NoiseEvidence evidence;
};

/// One Gauss-Newton step on a chain: a Kalman filter forward, and the modified Bryson-Frazier smoother back
/// (Bierman, 1973). That inverts no matrix, and its adjoints give the residual of every noise for free.
class ChainSolver {
 public:
  /// Starts from the belief at a node, after the node's own edges.
  explicit ChainSolver(const Belief& first);

  /// The filter's belief at the node that starts a chain, after its own edges.
  static Belief open_chain(const GraphNode& node);

  /// Returns the filter's belief at that node.
  const Belief& append(const GraphNode& node);

  /// One for the first node, and one for each that was appended.
  /// Without `wants_errors` the accuracies stay the filter's, and there is no evidence of the noise.
  [[nodiscard]] std::vector<SolvedNode> solve(bool wants_errors = true) const;

 private:
  struct Row {
    Measurement measurement;
    Innovation innovation;
  };
  struct Link {
    Transition transition;
    std::vector<LinearStep> resets;
    std::vector<Row> rows;
    NoiseLevels levels;
    Belief filtered;
  };

  std::deque<Link> links_;
  /// At the last node that was appended.
  bool is_standing_ = false;
};

}  // namespace wayfix
