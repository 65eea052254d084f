#include "core/fusion/filter/hypothesis.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct BeamParameters {
  /// Hypotheses this far below the best, in log-likelihood, are dropped: more than a false run can win back.
  double depth = 25;
  /// Two are merged if their means are within this many sigmas, where the sum of two Gaussians has one peak.
  double merged_sigmas = 0.6;
  /// Cosines: of the angle between two stretches of one road, and of half that between two attitudes.
  double same_direction = 0.9;
  double same_attitude = 0.98;
};
constexpr BeamParameters kBeam;

bool on_same_road(const Hypothesis& a, const Hypothesis& b) {
  if (!a.road || !b.road) return !a.road && !b.road;
  return a.road->way_id == b.road->way_id && a.road->direction.dot(b.road->direction) > kBeam.same_direction;
}

// Whether `worse` lies well inside what `better` already allows.
bool covers(const Hypothesis& better, const Hypothesis& worse) {
  if (better.in_false_run != worse.in_false_run || better.is_parked != worse.is_parked ||
      !on_same_road(better, worse))
    return false;
  if (std::abs(better.belief.state.R_enu_body.dot(worse.belief.state.R_enu_body)) < kBeam.same_attitude)
    return false;
  const StateVector gap = worse.belief.state.minus(better.belief.state);
  for (const int slot : {0, 1, Slot::kAttitude + 2, Slot::kVelocity + 0, Slot::kVelocity + 1,
                         Slot::kMount + 1, Slot::kScale + 0}) {
    if (std::abs(gap[slot]) > kBeam.merged_sigmas * better.belief.sigma(slot) + 1e-9) return false;
  }
  return true;
}

}  // namespace

void prune(Hypotheses& hypotheses, std::size_t most) {
  std::erase_if(hypotheses,
                [](const auto& h) { return !std::isfinite(h->rank() + h->belief.state.values.sum()); });
  if (hypotheses.empty()) return;
  std::stable_sort(hypotheses.begin(), hypotheses.end(),
                   [](const auto& a, const auto& b) { return a->rank() > b->rank(); });
  const double best = hypotheses.front()->rank();
  Hypotheses kept;
  for (auto& candidate : hypotheses) {
    if (kept.size() == most || candidate->rank() < best - kBeam.depth) break;
    // The likelier stands for both. Adding weights would favour roads drawn with many nodes.
    if (std::any_of(kept.begin(), kept.end(), [&](const auto& h) { return covers(*h, *candidate); }))
      continue;
    candidate->log_weight -= best;
    kept.push_back(std::move(candidate));
  }
  hypotheses = std::move(kept);
}

std::vector<const Reading*> last_readings(const Hypothesis& hypothesis, std::size_t count) {
  std::vector<const Reading*> readings;
  for (const Trail* at = hypothesis.trail.get(); at != nullptr && readings.size() < count;
       at = at->before.get()) {
    readings.push_back(&at->reading);
  }
  std::reverse(readings.begin(), readings.end());
  return readings;
}

}  // namespace wayfix
