#include "core/fusion/gnss/gnss_screening.hpp"

#include <algorithm>

#include "core/fusion/filter/edge_table.hpp"
#include "core/fusion/filter/edges.hpp"

namespace wayfix {
namespace {

// Past this squared distance in sigmas, a verdict does not explain the fix at all.
constexpr double kUnexplained = 40;

double surprise_of(const Belief& belief, const WeighedFix& gnss) {
  const Measurements rows = gnss_position_edges(belief.state, gnss);
  return belief.surprise(rows[0]) + belief.surprise(rows[1]);
}

// A two-state chain in continuous time, so that it holds for any rate of fixes and over outages.
std::vector<std::pair<GnssVerdict, double>> verdict_chances(const Hypothesis& hypothesis,
                                                            const WeighedFix& gnss) {
  constexpr double kFalseRunS = 8;
  constexpr double kGoodRunS = 120;
  constexpr double kStrayChance = 2e-4;
  constexpr double kGoodInTunnel = 0.05;
  const double false_share = kFalseRunS / (kFalseRunS + kGoodRunS);
  const double memory = std::exp(-gnss.interval_s * (1 / kFalseRunS + 1 / kGoodRunS));
  const double goes_on = hypothesis.in_false_run ? memory : 0;
  const double begins = (1 - memory) * false_share;
  const double sky = hypothesis.road && hypothesis.road->tunnel ? kGoodInTunnel : 1;
  return {{GnssVerdict::kGood, (1 - goes_on - begins) * sky},
          {GnssVerdict::kFalseRunGoesOn, goes_on},
          {GnssVerdict::kFalseRunBegins, begins},
          {GnssVerdict::kWeWereWrong, kStrayChance}};
}

void record(Hypothesis& hypothesis, GnssVerdict verdict, const WeighedFix& gnss) {
  constexpr double kLongestFixS = 2;
  hypothesis.choices.gnss = verdict;
  if (verdict != GnssVerdict::kIgnored) hypothesis.in_false_run = !hypothesis.choices.trusts_fix();
  const double discord = verdict == GnssVerdict::kGood ? -1 : verdict == GnssVerdict::kFalseRunGoesOn ? 1 : 3;
  hypothesis.discord_s =
      std::max(0.0, hypothesis.discord_s + discord * std::min(gnss.interval_s, kLongestFixS));
  if (hypothesis.choices.trusts_fix()) hypothesis.unaided_s = 0;
  if (verdict == GnssVerdict::kWeWereWrong) {
    hypothesis.road.reset();
    hypothesis.has_met_a_road = false;
  }
}

}  // namespace

WeighedFix GnssReliability::weigh(const GnssFix& fix, std::int64_t step_end_ns) {
  constexpr double kUnstatedAccuracyM = 4;
  constexpr double kFinestAccuracyM = 0.03;
  constexpr double kLongAgoS = 1000;
  const double stated =
      std::max(fix.horizontal_accuracy_m.value_or(kUnstatedAccuracyM), kFinestAccuracyM) / kRadius68PerSigma;
  // The stated accuracy flickers from fix to fix, and the error does not: follow only its large changes at
  // once.
  const bool is_change = stated > 2.5 * sigma_m_ || stated < sigma_m_ / 2.5;
  sigma_m_ = is_change ? stated : sigma_m_ + 0.05 * (stated - sigma_m_);
  const double interval_s = last_ns_ ? to_seconds(fix.timestamp_ns - *last_ns_) : kLongAgoS;
  last_ns_ = fix.timestamp_ns;
  return {fix,
          to_seconds(step_end_ns - fix.timestamp_ns),
          interval_s,
          sigma_m_,
          white_share_ * std::max(sigma_m_, stated),
          std::max(2 * sigma_m_, 0.7 * fix.vertical_accuracy_m.value_or(0))};
}

void GnssReliability::learn(const Hypothesis& hypothesis, const WeighedFix& gnss) {
  constexpr double kMedianSurprise = 1.386;  // Of a chi-square with two degrees of freedom.
  constexpr double kRate = 0.12;
  constexpr double kSuccessiveS = 3;
  if (gnss.interval_s > kSuccessiveS) return;
  const double excess = std::log(surprise_of(hypothesis.belief, gnss) / kMedianSurprise + 1e-9);
  white_share_ = std::clamp(white_share_ * std::exp(kRate * std::clamp(excess, -1.0, 1.5)), 0.25, 1.2);
}

void screen_fix(Hypotheses& hypotheses, const Step& step, const WeighedFix& gnss) {
  constexpr double kLogDensityOfNonsense = -30;
  constexpr double kSuspicious = 6;
  Hypotheses children;
  for (auto& parent : hypotheses) {
    const std::size_t before = children.size();
    const bool suspicious = parent->in_false_run || surprise_of(parent->belief, gnss) > kSuspicious;
    for (const auto& [verdict, chance] : verdict_chances(*parent, gnss)) {
      const bool is_first = parent->unaided_s > 10 && verdict == GnssVerdict::kFalseRunBegins;
      if (chance < 1e-6 || (verdict != GnssVerdict::kGood && !suspicious && !is_first)) continue;
      // Nothing could show such a fix to be false.
      if (step.is_unguided && verdict != GnssVerdict::kGood && verdict != GnssVerdict::kWeWereWrong) continue;
      auto child = std::make_unique<Hypothesis>(*parent);
      Belief trial = parent->belief;
      trial.apply(gnss_reset(verdict, gnss));
      if (surprise_of(trial, gnss) > kUnexplained) continue;
      record(*child, verdict, gnss);
      child->log_weight += std::log(chance) + add_edge(child->belief, kGnssEdge, step, child->choices);
      children.push_back(std::move(child));
    }
    if (children.size() > before) continue;
    record(*parent, GnssVerdict::kIgnored, gnss);
    parent->log_weight += kLogDensityOfNonsense;
    children.push_back(std::move(parent));
  }
  hypotheses = std::move(children);
}

}  // namespace wayfix
