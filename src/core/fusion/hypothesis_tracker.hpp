#pragma once

#include <deque>

#include "core/fusion/lane/lane_evidence.hpp"
#include "core/fusion/smoother/chain_solver.hpp"

namespace wayfix {

/// Carries the hypotheses from step to step. It keeps the last minutes of steps, so that it can start
/// again from any of them with better knowledge; older ones are settled into the pose graph.
/// This is multiple hypothesis tracking (Reid, 1979) with a beam: the posterior is a sum of Gaussians, and
///
///     log weight += log prior of the choice + log likelihood of its innovations
///
class HypothesisTracker {
 public:
  HypothesisTracker(std::shared_ptr<RoadSource> roads, bool keep_history, bool tells_lanes);

  /// Gives the step the noise levels learnt so far, and every few seconds learns them again. Returns the
  /// score of `screen_fix` less the strain since the last fix, if the step has a fix, the start is over and
  /// no pose fix is recent.
  std::optional<double> advance(Step step);

  /// Settles the recent steps before `first`, and drops the hypotheses. `restart` must follow.
  void rewind_to(std::size_t first);
  /// Runs the recent steps through new hypotheses.
  void restart(Hypotheses seeds, bool anchored);

  /// Runs steps that are known in full from these seeds, and returns the likeliest reading of each.
  std::deque<GraphNode> run(Hypotheses seeds, const std::deque<Step>& steps);

  /// Gives the recent steps what has been learnt since. A restart should follow.
  void revise_steps(const VelocityTrust& velocity);

  /// Best first.
  [[nodiscard]] const Hypotheses& hypotheses() const { return hypotheses_; }
  [[nodiscard]] const std::deque<Step>& recent() const { return recent_; }
  [[nodiscard]] bool is_anchored() const { return anchored_; }
  RoadNetwork& network() { return network_; }
  [[nodiscard]] const RoadNetwork& network() const { return network_; }
  /// The roads are loaded anew from this source.
  void set_roads(std::shared_ptr<RoadSource> roads) { network_ = RoadNetwork(std::move(roads)); }

  /// Settles all steps, and hands over the pose graph.
  std::deque<GraphNode> finish();

 private:
  void begin(Hypotheses seeds, bool anchored);
  void move(const Step& step);
  std::optional<double> explain(Step& step);
  void consult_roads(Step& step);
  void keep_checkpoints();
  void settle(std::size_t count);

  RoadNetwork network_;
  bool keep_history_;
  /// Empty where no lane is to be told.
  std::optional<LaneEvidenceBuffer> lanes_;
  bool anchored_ = false;
  Hypotheses hypotheses_;
  std::deque<Step> recent_;
  std::deque<GraphNode> graph_;
  /// Since the start, and since the roads were last consulted.
  double started_m_ = 0;
  double unmatched_m_ = 0;
  double turned_rad_ = 0;
  NoiseLevels noise_ = NoiseLevels::Ones();
  /// The best hypothesis's velocity at the last node.
  Vector2d velocity_ = Vector2d::Zero();
  /// How far the motion sensors contradict one another or a vehicle's way of moving, in log-odds.
  double strain_ = 0;
  /// Since the last checkpoint.
  double unlearnt_s_ = 0;
};

}  // namespace wayfix
