#include "core/fusion/gnss/odometry_check.hpp"

#include <utility>

namespace wayfix {
namespace {

struct OdometryCheckParameters {
  /// Closer fixes differ mostly by noise.
  double shortest_s = 0.8;
  /// Between farther ones the chord is not the path.
  double longest_s = 3;
  /// The fixes run at a road's speed above this.
  double road_speed_m_s = 12;
  /// They run steadily if their velocity changes by less than this share of itself.
  double steady_share = 0.4;
  /// The odometry is refuted below this share of that speed. A guessed lens and height are off by less.
  double refuted_share = 0.35;
  /// It holds again above this share.
  double holds_share = 0.6;
  /// Longer than a receiver takes to slide to a reflection.
  double refuted_after_s = 1.9;
  /// Longer than a gap between two lorries.
  double holds_after_s = 5;
};
constexpr OdometryCheckParameters kOdometryCheck;

}  // namespace

bool OdometryCheck::follow(const Step& step) {
  const OdometryCheckParameters& limits = kOdometryCheck;
  if (!step.odometry || !step.odometry->is_monocular) {
    last_fix_.reset();
    return false;
  }
  driven_m_ += step.odometry->T_before_after.translation.norm();
  if (!step.gnss) return false;
  const GnssFix& fix = step.gnss->fix;
  const double interval_s = last_fix_ ? to_seconds(fix.timestamp_ns - last_fix_->timestamp_ns) : HUGE_VAL;
  if (interval_s < limits.shortest_s) return false;
  const Vector2d velocity = enu_offset(last_fix_.value_or(fix).position, fix.position).head<2>() / interval_s;
  const double speed_m_s = std::exchange(driven_m_, 0) / interval_s;
  const Vector2d before = std::exchange(last_velocity_, velocity);
  last_fix_ = fix;
  if (interval_s > limits.longest_s) return false;
  const bool is_steady =
      contrary_s_ == 0 || (velocity - before).norm() < limits.steady_share * velocity.norm();
  const bool is_contrary = is_refuted_ ? speed_m_s > limits.holds_share * velocity.norm()
                                       : is_steady && velocity.norm() > limits.road_speed_m_s &&
                                             speed_m_s < limits.refuted_share * velocity.norm();
  contrary_s_ = is_contrary ? contrary_s_ + interval_s : 0;
  if (contrary_s_ < (is_refuted_ ? limits.holds_after_s : limits.refuted_after_s)) return false;
  contrary_s_ = 0;
  is_refuted_ = !is_refuted_;
  return true;
}

}  // namespace wayfix
