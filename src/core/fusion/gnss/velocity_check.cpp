#include "core/fusion/gnss/velocity_check.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct VelocityCheckParameters {
  /// Fixes are compared about a second apart, since closer ones differ mostly by noise.
  double shortest_s = 0.9;
  /// An acceleration lasts no longer than this.
  double longest_acceleration_s = 2.5;
  /// Over a longer time a chord is no longer the path.
  double longest_chord_s = 10;
  /// Slower than this, the jitter of the positions outweighs their motion.
  double moving_m_s = 2.5;
  /// Long enough to average a city's errors, and short enough to notice a receiver that changes.
  double memory_m = 3000;
  /// The nearest mistake of unit, knots for m/s, is off by 49% of the larger distance.
  double false_share = 0.35;
  /// What the positions' own errors may add to the first few chords.
  double slack_m = 4;
  /// The prior of the lag.
  double usual_lag_s = 0.3;
  /// It weighs as much as a few seconds of braking, in (m/s²)².
  double usual_lag_weight = 4;
  /// The receivers that were met have speeds from 0.6 s ahead of their positions to 1.5 s behind them.
  double longest_lag_s = 2;
  /// The error of a chord's speed, counting that successive ones are alike.
  double chord_sigma_m_s = 1.5;
  /// No tyre grips harder.
  double hardest_m_s2 = 6;
};
constexpr VelocityCheckParameters kVelocityCheck;

}  // namespace

void VelocityCheck::compare(const GnssFix& from, const GnssFix& to, double interval_s) {
  const VelocityCheckParameters& limits = kVelocityCheck;
  acceleration_m_s2_ = turn_rad_s_ = 0;
  if (!from.speed_m_s || !to.speed_m_s || interval_s > limits.longest_chord_s) return;
  const Vector2d chord = enu_offset(from.position, to.position).head<2>();
  const double speed = (*from.speed_m_s + *to.speed_m_s) / 2;
  const bool has_bearings =
      from.bearing_deg && to.bearing_deg && std::min(*from.speed_m_s, *to.speed_m_s) > limits.moving_m_s;
  const double turn =
      has_bearings ? wrap_angle((from.bearing_deg.value() - to.bearing_deg.value()) * kDegree) : 0;
  if (interval_s < limits.longest_acceleration_s) {
    const auto gripping = [&](double change_m_s) {
      return std::clamp(change_m_s / interval_s, -limits.hardest_m_s2, limits.hardest_m_s2);
    };
    acceleration_m_s2_ = gripping(*to.speed_m_s - *from.speed_m_s);
    turn_rad_s_ = has_bearings ? gripping(turn * speed) / speed : 0;
  }
  // A jump of the positions is no distance driven.
  const double length_m = chord.norm();
  if (std::max(length_m / interval_s, speed) < limits.moving_m_s ||
      length_m > kFastestVehicleMps * interval_s)
    return;

  const double kept = std::exp(-length_m / limits.memory_m);
  chords_m_ = kept * chords_m_ + length_m;
  stated_m_ = kept * stated_m_ + speed * interval_s;
  if (has_bearings) {
    chords_with_bearing_m_ = kept * chords_with_bearing_m_ + length_m;
    along_bearing_m_ =
        kept * along_bearing_m_ + chord.dot(unit_at(kPi / 2 - from.bearing_deg.value() * kDegree + turn / 2));
  }
  const double most = 2 * limits.longest_lag_s * std::abs(acceleration_m_s2_);
  acceleration_squared_ += square(acceleration_m_s2_);
  acceleration_by_excess_ += acceleration_m_s2_ * std::clamp(length_m / interval_s - speed, -most, most);
}

VelocityTrust VelocityCheck::trust() const {
  const VelocityCheckParameters& limits = kVelocityCheck;
  const auto agree = [&](double a_m, double b_m) {
    return std::abs(a_m - b_m) < limits.false_share * std::max(a_m, b_m) + limits.slack_m;
  };
  const double lag_s = (acceleration_by_excess_ + limits.usual_lag_weight * limits.usual_lag_s) /
                       (acceleration_squared_ + limits.usual_lag_weight);
  return {agree(chords_m_, stated_m_), agree(chords_with_bearing_m_, along_bearing_m_),
          std::clamp(lag_s, -limits.longest_lag_s / 2, limits.longest_lag_s),
          limits.chord_sigma_m_s / std::sqrt(acceleration_squared_ + limits.usual_lag_weight)};
}

void VelocityCheck::assess(WeighedFix& gnss) {
  const double interval_s = last_ ? to_seconds(gnss.fix.timestamp_ns - last_->timestamp_ns) : HUGE_VAL;
  if (interval_s >= kVelocityCheck.shortest_s) {
    compare(last_.value_or(gnss.fix), gnss.fix, interval_s);
    last_ = gnss.fix;
  }
  gnss.acceleration_m_s2 = acceleration_m_s2_;
  gnss.turn_rad_s = turn_rad_s_;
  gnss.velocity = trust();
}

}  // namespace wayfix
