#include "core/fusion/filter/hypothesis.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace wayfix {
namespace {

// The cosine of the widest angle between two stretches of one road.
constexpr double kSameDirection = 0.9;
// The cosine of half the widest angle between two attitudes that are one.
constexpr double kSameAttitude = 0.98;

bool on_same_road(const Hypothesis& a, const Hypothesis& b) {
  if (!a.road || !b.road) return !a.road && !b.road;
  return a.road->way_id == b.road->way_id && a.road->direction.dot(b.road->direction) > kSameDirection;
}

}  // namespace

bool covers(const Hypothesis& better, const Hypothesis& worse, const BeamModel& beam) {
  if (better.is_reflected != worse.is_reflected || better.is_parked != worse.is_parked ||
      !on_same_road(better, worse))
    return false;
  const Belief& belief = better.belief;
  const NavState& other = worse.belief.state;
  const auto is_near = [&](int slot, double gap) {
    return std::abs(gap) <= beam.merged_sigmas * belief.sigma(slot) + 1e-9;
  };
  for (const int slot : {kV, kV + 1, Slot::kScale + 0}) {
    if (!is_near(slot, other.values[slot] - belief.state.values[slot])) return false;
  }
  const Vector3d offset = enu_offset(belief.state.position, other.position);
  if (!is_near(kP, offset.x()) || !is_near(kP + 1, offset.y())) return false;
  if (!belief.has_attitude()) return true;
  if (std::abs(belief.state.R_enu_body.dot(other.R_enu_body)) < kSameAttitude) return false;
  const StateVector gap = other.minus(belief.state);
  return is_near(kA + 2, gap[kA + 2]) && is_near(Slot::kMount + 1, gap[Slot::kMount + 1]);
}

void prune(Hypotheses& hypotheses, std::size_t most, const BeamModel& beam) {
  std::erase_if(hypotheses,
                [](const auto& h) { return !std::isfinite(h->rank() + h->belief.state.values.sum()); });
  if (hypotheses.empty()) return;
  std::stable_sort(hypotheses.begin(), hypotheses.end(),
                   [](const auto& a, const auto& b) { return a->rank() > b->rank(); });
  const double best = hypotheses.front()->rank();
  Hypotheses kept;
  std::array<bool, ReceiverModel::kRegimes> has_regime{};
  for (auto& candidate : hypotheses) {
    const bool leads_regime = !std::exchange(has_regime.at(candidate->regime), true);
    if (candidate->rank() < best - (leads_regime ? beam.regime_depth : beam.depth) ||
        (kept.size() >= most && !leads_regime))
      continue;
    // The likelier stands for both. Adding weights would favour roads drawn with many nodes.
    if (std::any_of(kept.begin(), kept.end(), [&](const auto& h) {
          return h->regime == candidate->regime && covers(*h, *candidate, beam);
        }))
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
