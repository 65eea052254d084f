#include "core/fusion/gnss/fix_error.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct FixErrorEstimatorParameters {
  /// The drift is taken over this time, which is that of a poor receiver's wander.
  double drift_s = 20;
  /// A receiver's error along one axis for each metre of that drift, and of the distance from the estimate.
  double sigma_per_drift = 0.5;
  double sigma_per_miss = 0.8;
  /// One calm street does not make a good receiver: the evidence is kept for minutes of driving.
  double memory_s = 200;
  /// A jump counts as a miss for this long: the error that it ends has built up over about `drift_s`.
  double jump_s = 20;
  /// A start counts as this long with no error, so that its first fixes cannot settle the matter.
  double prior_s = 5;
  /// Between fixes that are farther apart, the mean of two speeds is not the mean speed.
  double longest_interval_s = 2.5;
  /// A standing receiver holds its position, and shows nothing.
  double moving_m_s = 0.5;
  /// One wild fix counts as no more than this many sigmas: the size of a tail says little of the bulk.
  double largest_sigmas = 6;
  double largest_drift_sigmas = 40;
  /// No receiver that tracks satellites is farther off. Such a fix is a remembered or a spoofed position, and
  /// says nothing of the others.
  double nonsense_m = 500;
};
constexpr FixErrorEstimatorParameters kFixErrorEstimator;

// The displacement between two fixes by their own velocities, or by the wheels along their chord.
std::optional<Vector2d> reckoned_between(const WeighedFix& from, const WeighedFix& to, const Vector2d& chord,
                                         std::optional<double> wheels_m) {
  if (wheels_m) return chord.normalized() * *wheels_m;
  if (!from.fix.speed_m_s || !to.fix.speed_m_s || !to.velocity.trusts_speeds) return std::nullopt;
  const auto velocity_of = [&](const GnssFix& fix) -> Vector2d {
    const bool has_bearing = fix.bearing_deg && to.velocity.trusts_bearings;
    return fix.speed_m_s.value() *
           (has_bearing ? unit_at(kPi / 2 - fix.bearing_deg.value() * kDegree) : chord.normalized());
  };
  const Vector2d before = velocity_of(from.fix);
  const Vector2d after = velocity_of(to.fix);
  return (before + after) / 2 * to.interval_s + (after - before) * to.velocity.lag_s;
}

}  // namespace

void FixErrorEstimator::FadingMean::add(double value, double duration_s) {
  weight_s = std::min(weight_s + duration_s, kFixErrorEstimator.memory_s);
  mean += (square(value) - mean) * duration_s / (weight_s + kFixErrorEstimator.prior_s);
}

void FixErrorEstimator::add_fix(const WeighedFix& gnss, std::optional<double> wheels_m) {
  const FixErrorEstimatorParameters& model = kFixErrorEstimator;
  Vector2d drift_m = drifts_m_.empty() ? Vector2d::Zero() : drifts_m_.back().second;
  while (!drifts_m_.empty() && to_seconds(gnss.fix.timestamp_ns - drifts_m_.front().first) > model.drift_s)
    drifts_m_.pop_front();
  if (last_ && !drifts_m_.empty() && gnss.interval_s < model.longest_interval_s) {
    const Vector2d chord = enu_offset(last_->fix.position, gnss.fix.position).head<2>();
    const std::optional<Vector2d> reckoned = reckoned_between(
        *last_, gnss, chord,
        wheels_m && last_wheels_m_ ? std::optional(*wheels_m - *last_wheels_m_) : std::nullopt);
    if (reckoned && chord.norm() < model.nonsense_m &&
        std::max(chord.norm(), reckoned->norm()) > model.moving_m_s * gnss.interval_s) {
      drift_m += chord - *reckoned;
      drifts_.add(std::min((drift_m - drifts_m_.front().second).norm(),
                           model.largest_drift_sigmas * std::max(sigma_m(), gnss.sigma_m)),
                  gnss.interval_s);
    }
  }
  drifts_m_.emplace_back(gnss.fix.timestamp_ns, drift_m);
  // With speeds that have never been right, it was not the fixes' fault.
  if (!gnss.velocity.trusts_speeds && drifts_.weight_s < model.drift_s) {
    drifts_ = {};
    drifts_m_.clear();
  }
  last_ = gnss;
  last_wheels_m_ = wheels_m;
}

void FixErrorEstimator::add_miss(const WeighedFix& gnss, double miss_m) {
  if (miss_m >= kFixErrorEstimator.nonsense_m) return;
  const double most_m = kFixErrorEstimator.largest_sigmas * std::max(sigma_m(), gnss.sigma_m);
  misses_.add(std::min(miss_m, most_m),
              std::min(gnss.error_interval_s, kFixErrorEstimator.longest_interval_s));
}

void FixErrorEstimator::add_jump(const WeighedFix& gnss, double jump_m) {
  if (gnss.interval_s > kFixErrorEstimator.longest_interval_s || jump_m >= kFixErrorEstimator.nonsense_m)
    return;
  misses_.add(std::min(jump_m, kFixErrorEstimator.largest_drift_sigmas * std::max(sigma_m(), gnss.sigma_m)),
              kFixErrorEstimator.jump_s);
}

double FixErrorEstimator::sigma_m() const {
  return std::max(kFixErrorEstimator.sigma_per_drift * std::sqrt(drifts_.mean),
                  kFixErrorEstimator.sigma_per_miss * std::sqrt(misses_.mean));
}

double seen_in_hindsight(double seen_sigma_m, double later_sigma_m, double interval_s) {
  return std::max(seen_sigma_m, later_sigma_m * std::exp(-interval_s / kFixErrorEstimator.memory_s / 2));
}

}  // namespace wayfix
