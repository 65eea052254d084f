#include "core/fusion/filter/standstill.hpp"

#include <algorithm>

#include "core/fusion/filter/edges.hpp"

namespace wayfix {
namespace {

struct StandstillParameters {
  /// At rest IMUs sway a fifth to a thirtieth of what they do while driving.
  double quiet_share = 0.25;
  /// The least limit, in ImuBuffer's unit, which serves until the vehicle has driven.
  double least_quiet_sway = 1;
  /// No IMU that was met sways more at rest.
  double most_quiet_sway = 4;
  /// The sway of driving is learnt above this speed.
  double driving_m_s = 3;
  /// It is the mean over a few streets.
  double memory_s = 60;
  /// A smooth cruise is quiet too, so the velocity must also be within three sigmas and this of zero.
  double slack_m_s = 0.15;
  /// However unsure the velocity is, a faster vehicle does not stand.
  double fastest_m_s = 2.5;
  /// Above this speed it may also be coasting to a stop.
  double doubtful_m_s = 0.4;
  /// The log-chance of that for each quiet second.
  double rolls_on_per_s = -2;
  /// Wheels report exactly zero at rest.
  double wheels_m_s = 0.02;
  /// A vehicle that is this slow is about to stop.
  double slow_m_s = 1;
  /// It does so within about this time.
  double stops_within_s = 10;
  /// A stop lasts for a phase of a traffic light.
  double stop_s = 30;
  /// A receiver that states more than this is believed.
  double stated_rolling_m_s = 0.5;
};
constexpr StandstillParameters kStandstill;

}  // namespace

bool is_at_rest(const Hypothesis& hypothesis, const Step& step) {
  const StandstillParameters& model = kStandstill;
  if (step.odometry) return false;  // It says so itself, and better.
  if (step.wheel_speed_m_s) return *step.wheel_speed_m_s < model.wheels_m_s;
  if (step.coasts()) return hypothesis.is_parked;
  const Belief& belief = hypothesis.belief;
  const double sigma = std::hypot(belief.sigma(kV), belief.sigma(kV + 1));
  return step.imu_is_quiet &&
         belief.state.velocity().norm() < std::min(model.fastest_m_s, model.slack_m_s + 3 * sigma);
}

bool RestDetector::is_quiet(std::optional<double> sway, double speed_m_s, double duration_s) {
  const StandstillParameters& model = kStandstill;
  if (!sway || duration_s <= 0) return false;
  if (speed_m_s > model.driving_m_s) {
    driven_s_ = std::min(driven_s_ + duration_s, model.memory_s);
    mean_log_sway_ += std::min(1.0, duration_s / driven_s_) * (std::log(*sway + 1e-3) - mean_log_sway_);
  }
  return *sway < std::clamp(model.quiet_share * std::exp(mean_log_sway_), model.least_quiet_sway,
                            model.most_quiet_sway);
}

void weigh_standstill(Hypotheses& hypotheses, const Step& step) {
  for (std::size_t i = 0, count = hypotheses.size(); i < count; ++i) {
    Hypothesis& hypothesis = *hypotheses[i];
    if (!is_at_rest(hypothesis, step)) continue;
    if (step.imu_is_quiet && !step.wheel_speed_m_s &&
        hypothesis.belief.state.velocity().norm() > kStandstill.doubtful_m_s)
      hypotheses.emplace_back(std::make_unique<Hypothesis>(hypothesis))->log_weight +=
          kStandstill.rolls_on_per_s * step.duration_s;
    hypothesis.choices.standing = true;
    add_edge(hypothesis.belief, kStandstillEdge, step, hypothesis.choices);
  }
}

void split_over_parking(Hypotheses& hypotheses, const WeighedFix& gnss) {
  const StandstillParameters& model = kStandstill;
  const double interval_s = gnss.interval_s;
  if (gnss.velocity.trusts_speeds && gnss.fix.speed_m_s.value_or(0) > model.stated_rolling_m_s) {
    for (const auto& hypothesis : hypotheses) hypothesis->is_parked = false;
    return;
  }
  for (std::size_t i = 0, count = hypotheses.size(); i < count; ++i) {
    Hypothesis& parent = *hypotheses[i];
    const Belief& belief = parent.belief;
    // How much of its velocity lies among the slow ones.
    const double variance =
        (belief.covariance(kV, kV) + belief.covariance(kV + 1, kV + 1)) / 2 + square(model.slow_m_s);
    const double slow = square(model.slow_m_s) / variance *
                        std::exp(-0.5 * belief.state.velocity().head<2>().squaredNorm() / variance);
    const double chance = parent.is_parked ? interval_s / (interval_s + model.stop_s)
                                           : slow * interval_s / (interval_s + model.stops_within_s);
    if (!(chance > 1e-3)) continue;
    Hypothesis& twin = *hypotheses.emplace_back(std::make_unique<Hypothesis>(parent));
    twin.is_parked = !parent.is_parked;
    twin.log_weight += std::log(chance);
    parent.log_weight += std::log1p(-chance);
  }
}

}  // namespace wayfix
