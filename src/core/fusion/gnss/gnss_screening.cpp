#include "core/fusion/gnss/gnss_screening.hpp"

#include <algorithm>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/gnss_edge.hpp"

namespace wayfix {
namespace {

struct ScreeningParameters {
  /// The log-chance of each regime that a change passes over.
  double skipped_regime = -1.5;
  /// Only hypotheses this near the best, in log-likelihood, change their regime. The others do once they have
  /// caught up.
  double switching_depth = 4;
  /// A fix in a tunnel is the receiver's own dead reckoning.
  double good_in_tunnel = 0.05;
  /// Past this chi-squared, which 5% of good fixes reach, other verdicts are tried.
  double suspicious = 6;
  /// Past this one a verdict does not explain the fix at all.
  double gate = 40;
  /// Beyond the largest error of a receiver that tracks satellites, a fix is nonsense.
  double largest_miss_m = 500;
  /// A filter that has diverged by more than a street's width may be on any road.
  double other_road_m = 15;
  /// The log-likelihood of nonsense: that of a fix anywhere within a country.
  double nonsense = -30;
  /// A refused fix counts for its interval, but not for an outage before it.
  double longest_fix_s = 2;
};
constexpr ScreeningParameters kScreening;

using RegimeChances = Eigen::Array<double, ReceiverModel::kRegimes, 1>;

// In logarithms. A regime ends at a constant rate, and the next is drawn from their long-run shares.
RegimeChances regime_chances(int regime, double interval_s, const ReceiverModel& model) {
  const RegimeChances all = RegimeChances::LinSpaced(0, ReceiverModel::kRegimes - 1);
  const double memory = std::exp(-interval_s / model.regime_s);
  RegimeChances chances = (-0.5 * ((all - model.usual_regime) / model.regime_spread).square()).exp();
  chances *=
      (1 - memory) / chances.sum() * (memory * kScreening.skipped_regime * ((all - regime).abs() - 1)).exp();
  chances.head(regime) *= std::exp(-memory * model.earning_cost);
  chances[regime] = 0;
  chances[regime] = 1 - chances.sum();
  return chances.log();
}

bool has_refused_too_long(const Hypothesis& hypothesis, const Step& step) {
  return hypothesis.refused_s > step.parameters->receiver.longest_reflection_s;
}

std::array<std::pair<GnssVerdict, double>, 4> verdict_chances(const Hypothesis& hypothesis,
                                                              const Step& step) {
  const ReceiverModel& model = step.parameters->receiver;
  if (has_refused_too_long(hypothesis, step))
    return {{{GnssVerdict::kGood, 0.5}, {GnssVerdict::kDiverged, 0.5}}};
  const double reflections = model.reflections.at(hypothesis.regime);
  const double rate = 1 / model.reflection_s + reflections;
  const double memory = std::exp(-step.gnss.value().interval_s * rate);
  const double goes_on = hypothesis.is_reflected ? memory : 0;
  const double begins = (1 - memory) * reflections / rate;
  const double sky = hypothesis.road && hypothesis.road->tunnel ? kScreening.good_in_tunnel : 1;
  return {{{GnssVerdict::kGood, (1 - goes_on - begins) * sky},
           {GnssVerdict::kReflectionGoesOn, goes_on},
           {GnssVerdict::kReflectionBegins, begins},
           {GnssVerdict::kDiverged,
            step.coasts() ? model.coasting_divergence.at(hypothesis.regime)
                          : -std::expm1(-model.divergence * std::max(1.0, step.gnss.value().interval_s))}}};
}

void record(Hypothesis& hypothesis, const Choices& choices, const Step& step) {
  hypothesis.choices = choices;
  hypothesis.regime = choices.regime;
  if (choices.gnss != GnssVerdict::kIgnored) {
    hypothesis.is_reflected = !choices.trusts_fix();
    hypothesis.fix_sigma_m = gnss_errors(step, choices.regime).total_m();
  }
  hypothesis.refused_s = choices.trusts_fix() ? 0
                                              : hypothesis.refused_s + std::min(step.gnss.value().interval_s,
                                                                                kScreening.longest_fix_s);
  if (is_usable(step, choices, hypothesis.belief.state)) {
    hypothesis.unaided_s = 0;
    ++hypothesis.trusted_fixes;
  }
  if (choices.gnss == GnssVerdict::kDiverged && !choices.road &&
      choices.gnss_miss_m > kScreening.other_road_m)
    hypothesis.forget_road();
}

// One child for each verdict that explains the fix in this regime. Returns the density that they gave its
// position.
double add_children(const Hypothesis& parent, const Step& step, int regime, double log_chance,
                    Hypotheses& children) {
  Choices choices = parent.choices;
  choices.regime = regime;
  choices.is_first_fix = parent.fix_sigma_m == 0;
  const Measurements rows = gnss_position_rows(parent.belief.state, step, regime);
  const double miss_m = std::hypot(rows[0].residual, rows[1].residual) - 2 * parent.belief.position_sigma();
  choices.gnss_miss_m =
      has_refused_too_long(parent, step)
          ? enu_offset(parent.belief.state.position, step.gnss.value().fix.position).head<2>().norm()
          : std::clamp(miss_m, 0.0, kScreening.largest_miss_m);
  // After an outage even a fix that fits may be reflected.
  const bool is_after_outage = parent.unaided_s > step.parameters->receiver.reflection_s;
  bool is_suspicious = parent.is_reflected;
  double density = 0;
  for (const auto& [verdict, chance] : verdict_chances(parent, step)) {
    const bool is_tried = verdict == GnssVerdict::kGood ||
                          (regime == parent.regime &&
                           (is_suspicious || (is_after_outage && verdict == GnssVerdict::kReflectionBegins)));
    if (!is_tried || chance < 1e-6) continue;
    choices.gnss = verdict;
    auto child = std::make_unique<Hypothesis>(parent);
    Belief& belief = child->belief;
    belief.apply(kGnssEdge.reset(step, choices));
    const double chi_squared = belief.chi_squared(rows[0]) + belief.chi_squared(rows[1]);
    is_suspicious = is_suspicious || chi_squared > kScreening.suspicious;
    if (chi_squared > kScreening.gate) continue;
    const Measurements all = kGnssEdge.rows(belief.state, step, choices);
    const double freedom = step.parameters->receiver.freedom;
    const double of_position =
        log_chance + std::log(chance) + belief.update(std::span(all).first(2), freedom);
    child->log_weight += of_position + belief.update(std::span(all).subspan(2), freedom);
    density += std::exp(of_position);
    belief.settle();
    record(*child, choices, step);
    children.push_back(std::move(child));
  }
  return density;
}

}  // namespace

double screen_fix(Hypotheses& hypotheses, const Step& step) {
  const WeighedFix& gnss = step.gnss.value();
  double best = -HUGE_VAL;
  for (const auto& hypothesis : hypotheses) best = std::max(best, hypothesis->log_weight);
  // By regime, for a first fix and for a later one.
  std::array<std::array<std::optional<RegimeChances>, 2>, ReceiverModel::kRegimes> chances_from;
  Hypotheses children;
  double weights = 0;
  double density = 0;
  for (const auto& parent : hypotheses) {
    const double weight = std::exp(parent->log_weight - best);
    weights += weight;
    const std::size_t before = children.size();
    std::optional<RegimeChances>& known = chances_from.at(parent->regime).at(parent->fix_sigma_m > 0 ? 1 : 0);
    if (!known)
      known = regime_chances(parent->regime, parent->fix_sigma_m > 0 ? gnss.error_interval_s : HUGE_VAL,
                             step.parameters->receiver);
    const RegimeChances& chances = known.value();
    for (int regime = 0; regime < ReceiverModel::kRegimes; ++regime) {
      const double log_weight = parent->log_weight + chances[regime];
      const auto stands_for_it = [&](const auto& other) {
        return other->regime == regime && other->log_weight > log_weight && parent->fix_sigma_m > 0 &&
               covers(*other, *parent, step.parameters->beam);
      };
      if (regime == parent->regime || (log_weight > best - step.parameters->beam.regime_depth &&
                                       parent->log_weight > best - kScreening.switching_depth &&
                                       std::none_of(hypotheses.begin(), hypotheses.end(), stands_for_it)))
        density += weight * add_children(*parent, step, regime, chances[regime], children);
    }
    if (children.size() > before) continue;
    Hypothesis& child = *children.emplace_back(std::make_unique<Hypothesis>(*parent));
    Choices choices = child.choices;
    choices.gnss = GnssVerdict::kIgnored;
    choices.regime = child.regime;
    record(child, choices, step);
    child.log_weight += kScreening.nonsense;
  }
  hypotheses = std::move(children);
  return std::log(density / weights + std::exp(kScreening.nonsense));
}

}  // namespace wayfix
