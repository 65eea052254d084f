#include "core/fusion/gnss/gnss_screening.hpp"

#include <algorithm>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/gnss_edge.hpp"

namespace wayfix {
namespace {

/// Good and false fixes follow a two-state Markov chain in continuous time, so that it holds for any rate of
/// fixes and over outages.
struct ScreeningParameters {
  /// A reflection lasts for the length of a building.
  double false_run_s = 8;
  double good_run_s = 120;
  /// With no motion sensor nothing can outvote the fixes for that long: only a spike can be told.
  double blind_false_run_s = 1.5;
  double blind_good_run_s = 300;
  /// With a motion sensor an estimate strays once in an hour or two. Without, it is no surer than the fixes
  /// that it came from, and a jump is as often their return to the truth.
  double stray_chance = 2e-4;
  double blind_stray_chance = 5e-3;
  /// A fix in a tunnel is the receiver's own dead reckoning.
  double good_in_tunnel = 0.05;
  /// Squared distances in sigmas: past the first, which 5% of good fixes reach, other verdicts are tried;
  /// past the second a verdict does not explain the fix at all.
  double suspicious = 6;
  double unexplained = 40;
  /// After this long without a fix, even one that fits may be false.
  double unaided_s = 10;
  /// Beyond the largest error of a receiver that tracks satellites, a fix is nonsense, and scores this.
  double largest_miss_m = 500;
  double log_density_of_nonsense = -30;
  /// A fix counts towards the discord for its interval, up to this. One that begins a false run, or
  /// fits nothing, counts several times.
  double longest_fix_s = 2;
  double discord_of_misfit = 3;
};
constexpr ScreeningParameters kScreening;

std::array<std::pair<GnssVerdict, double>, 4> verdict_chances(const Hypothesis& hypothesis,
                                                              const Step& step) {
  const ScreeningParameters& model = kScreening;
  const double false_run_s = step.is_blind() ? model.blind_false_run_s : model.false_run_s;
  const double good_run_s = step.is_blind() ? model.blind_good_run_s : model.good_run_s;
  const double false_share = false_run_s / (false_run_s + good_run_s);
  const double memory = std::exp(-step.gnss.value().interval_s * (1 / false_run_s + 1 / good_run_s));
  // Far from other fixes, nothing could show this one to be false.
  const double goes_on = hypothesis.in_false_run && !step.is_unguided ? memory : 0;
  const double begins = step.is_unguided ? 0 : (1 - memory) * false_share;
  const double sky = hypothesis.road && hypothesis.road->tunnel ? model.good_in_tunnel : 1;
  return {{{GnssVerdict::kGood, (1 - goes_on - begins) * sky},
           {GnssVerdict::kFalseRunGoesOn, goes_on},
           {GnssVerdict::kFalseRunBegins, begins},
           {GnssVerdict::kWeWereWrong, step.is_blind() ? model.blind_stray_chance : model.stray_chance}}};
}

// The fix's squared distance in sigmas under a verdict.
double surprise_of(Belief belief, const Step& step, const Choices& choices) {
  belief.apply(kGnssEdge.reset(step, choices));
  const Measurements rows = gnss_position_rows(belief.state, step);
  return belief.surprise(rows[0]) + belief.surprise(rows[1]);
}

void record(Hypothesis& hypothesis, GnssVerdict verdict, const WeighedFix& gnss) {
  hypothesis.choices.gnss = verdict;
  if (verdict != GnssVerdict::kIgnored) hypothesis.in_false_run = !hypothesis.choices.trusts_fix();
  const double discord = verdict == GnssVerdict::kGood             ? -1
                         : verdict == GnssVerdict::kFalseRunGoesOn ? 1
                                                                   : kScreening.discord_of_misfit;
  hypothesis.discord_s =
      std::max(0.0, hypothesis.discord_s + discord * std::min(gnss.interval_s, kScreening.longest_fix_s));
  if (hypothesis.choices.trusts_fix()) {
    hypothesis.unaided_s = 0;
    ++hypothesis.trusted_fixes;
  }
  if (verdict == GnssVerdict::kWeWereWrong) hypothesis.forget_road();
}

void add_children(const Hypothesis& parent, const Step& step, Hypotheses& children) {
  Choices choices = parent.choices;
  const Measurements rows = gnss_position_rows(parent.belief.state, step);
  choices.gnss_miss_m = std::min(std::hypot(rows[0].residual, rows[1].residual), kScreening.largest_miss_m);
  bool is_suspicious = parent.in_false_run;
  for (const auto& [verdict, chance] : verdict_chances(parent, step)) {
    const bool is_first = parent.unaided_s > kScreening.unaided_s && verdict == GnssVerdict::kFalseRunBegins;
    if (verdict != GnssVerdict::kGood && (chance < 1e-6 || (!is_suspicious && !is_first))) continue;
    choices.gnss = verdict;
    const double surprise = surprise_of(parent.belief, step, choices);
    is_suspicious = is_suspicious || (verdict == GnssVerdict::kGood && surprise > kScreening.suspicious);
    if (surprise > kScreening.unexplained) continue;
    Hypothesis& child = *children.emplace_back(std::make_unique<Hypothesis>(parent));
    child.choices = choices;
    record(child, verdict, step.gnss.value());
    child.log_weight += std::log(chance) + add_edge(child.belief, kGnssEdge, step, choices);
  }
}

}  // namespace

void screen_fix(Hypotheses& hypotheses, const Step& step) {
  Hypotheses children;
  for (auto& parent : hypotheses) {
    const std::size_t before = children.size();
    if (!step.gnss.value().is_stale) add_children(*parent, step, children);
    if (children.size() > before) continue;
    record(*parent, GnssVerdict::kIgnored, step.gnss.value());
    parent->log_weight += kScreening.log_density_of_nonsense;
    children.push_back(std::move(parent));
  }
  hypotheses = std::move(children);
}

}  // namespace wayfix
