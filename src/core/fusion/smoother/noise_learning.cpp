#include "core/fusion/smoother/noise_learning.hpp"

#include <algorithm>

namespace wayfix {
namespace {

NoiseLevels levels_from(const NoiseEvidence& evidence, const NoiseLevels& prior, const Step& step) {
  const NoiseLearning& limits = kNoiseLearning;
  NoiseLevels most = NoiseLevels::Constant(limits.most);
  most[Noise::kOdometryScale] = limits.most_scale;
  const NoiseLevels levels =
      ((evidence.squares + limits.memory * prior.square()) / (evidence.redundancy + limits.memory)).sqrt();
  return levels.allFinite() ? levels.max(step.parameters->motion.least_noise).min(most).eval() : prior;
}

}  // namespace

NoiseLevels learn_noise(const std::deque<Step>& steps, const Hypothesis& hypothesis,
                        const NoiseLevels& levels) {
  // The newest belief that is a whole window old, or else the start of the chain.
  std::size_t count = 0;
  for (const Trail* at = hypothesis.trail.get(); at != nullptr && count < steps.size();
       at = at->before.get()) {
    const double age_s = to_seconds(steps.back().timestamp_ns - steps[steps.size() - ++count].timestamp_ns);
    if (at->reading.prior || (at->reading.checkpoint && age_s >= kNoiseLearning.window_s)) break;
  }
  const std::vector<const Reading*> readings = last_readings(hypothesis, count);
  if (count < 2 || (!readings[0]->prior && !readings[0]->checkpoint)) return levels;
  const auto node_at = [&](std::size_t i) {
    GraphNode node{steps[steps.size() - count + i], *readings[i]};
    node.step.noise = levels;
    return node;
  };
  ChainSolver chain(readings[0]->prior ? ChainSolver::open_chain(node_at(0)) : *readings[0]->checkpoint);
  for (std::size_t i = 1; i < count; ++i) chain.append(node_at(i));
  NoiseEvidence evidence;
  for (const SolvedNode& node : chain.solve()) evidence.add(node.evidence);
  return levels_from(evidence, levels, steps.back());
}

void relearn_noise(std::deque<GraphNode>& nodes, std::size_t first, const std::vector<SolvedNode>& solved) {
  const auto kept_over = [&](std::size_t i) {
    return std::exp(-nodes[first + i].step.duration_s / kNoiseLearning.hindsight_s);
  };
  NoiseEvidence whole;
  std::vector<NoiseEvidence> earlier(solved.size());
  for (std::size_t i = 0; i < solved.size(); ++i) {
    whole.add(solved[i].evidence);
    earlier[i] = solved[i].evidence;
    if (i > 0) earlier[i].add(earlier[i - 1], kept_over(i));
  }
  const NoiseLevels usual =
      levels_from(whole, nodes[first + solved.size() - 1].step.noise, nodes[first].step);
  NoiseEvidence later;
  for (std::size_t i = solved.size(); i-- > 0;) {
    NoiseEvidence near = earlier[i];
    near.add(later);
    nodes[first + i].step.noise = levels_from(near, usual, nodes[first].step);
    later.add(solved[i].evidence);
    later.squares *= kept_over(i);
    later.redundancy *= kept_over(i);
  }
}

}  // namespace wayfix
