#include "core/integrity/track_continuity.hpp"

#include "core/geometry/earth.hpp"

namespace wayfix {
namespace {

struct ContinuityParameters {
  /// A slower vehicle can stop and drive off again within one interval's distance.
  double least_speed_m_s = 5;
  /// Over a longer interval it can at any speed.
  double longest_interval_s = 2;
  /// In one interval a driver changes the velocity by less than this share.
  double changed_share = 0.3;
  /// What the fixes' scatter adds to that.
  double scatter_m = 1.5;
  /// A smaller step cannot be told from a missed fix and a poor one.
  double least_step_s = 2.5;
  /// A gap was driven if the vehicle got on faster than a walk.
  double driven_gap_m_s = 1.5;
  /// No road tunnel takes longer.
  double longest_driven_gap_s = 1800;
};
constexpr ContinuityParameters kContinuity;

}  // namespace

bool follows_at_once(const GnssFix& before, const GnssFix& last, const GnssFix& next) {
  const double interval_s = to_seconds(last.timestamp_ns - before.timestamp_ns);
  const Vector2d chord = enu_offset(before.position, last.position).head<2>();
  const double slowest_m_s = std::min(
      {chord.norm() / interval_s, last.speed_m_s.value_or(HUGE_VAL), next.speed_m_s.value_or(HUGE_VAL)});
  return interval_s > 0 && interval_s < kContinuity.longest_interval_s &&
         slowest_m_s > kContinuity.least_speed_m_s &&
         (enu_offset(last.position, next.position).head<2>() - chord).norm() <
             kContinuity.changed_share * chord.norm() + kContinuity.scatter_m;
}

std::int64_t clock_step_ns(const GnssFix& before, const GnssFix& last, const GnssFix& next) {
  const std::int64_t step_ns =
      (next.timestamp_ns - last.timestamp_ns) - (last.timestamp_ns - before.timestamp_ns);
  return std::abs(to_seconds(step_ns)) > kContinuity.least_step_s && follows_at_once(before, last, next)
             ? step_ns
             : 0;
}

bool is_driven_gap(const GnssFix& from, const GnssFix& to) {
  const double gap_s = to_seconds(to.timestamp_ns - from.timestamp_ns);
  const double speed_m_s = enu_offset(from.position, to.position).head<2>().norm() / gap_s;
  return gap_s < kContinuity.longest_driven_gap_s && speed_m_s > kContinuity.driven_gap_m_s &&
         speed_m_s < kFastestVehicleMps;
}

}  // namespace wayfix
