#pragma once

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// How the errors of a GNSS receiver behave:
///
///     fix = position + bias + wander + false offset + scatter
///     velocity = the true one, late + drift + noise
///
/// Bias, wander and drift are first-order Gauss-Markov processes. Shares are of the sigma that the receiver's
/// own statements imply; those of the wander and the scatter are only where the learning starts.
struct GnssModel {
  /// The error that a drive cannot measure: orbits, the atmosphere, and reflections that last a whole street.
  /// Good receivers' errors decorrelate over 100 to 150 s.
  double bias_share = 0.7;
  double bias_time_s = 150;
  /// Where the error that changes is large, so is the one that stays.
  double bias_per_wander = 0.4;
  /// Reflections, as the receiver's own filter smears them. Poor receivers' decorrelate over 7 to 30 s.
  double wander_share = 0.45;
  double wander_time_s = 13;
  double scatter_share = 0.2;
  /// Shares of the error that the drive has shown, where that gives more.
  double bias_per_seen = 0.4;
  double wander_per_seen = 0.6;
  /// Satellites are all above, so a height is twice as poor, and it jumps as they come and go.
  double vertical_per_horizontal = 2;
  double vertical_scatter_share = 0.4;
  /// The acceleration that bends the way back to a fix which is older than its node.
  double acceleration_m_s2 = 2;

  /// Doppler velocities are good to 0.1 to 1.5 m/s. The receiver filters them, so much of their error lasts.
  double velocity_m_s = 0.3;
  double drift_per_noise = 1;
  double drift_time_s = 8;
  /// Fixes that drift from the speeds do not tell which of them is wrong, and in a city it is as often the
  /// speeds. So these are never trusted to shift the track for long: their drift is at least this share of
  /// the fixes' sigma each second. With a motion sensor to judge between them, only the sigma that was seen
  /// counts.
  double drift_per_sigma = 0.13;
  double drift_per_seen = 0.3;
  /// A lagging velocity is brought up to date by the last acceleration, which has since changed by this share
  /// of itself and this much more.
  double acceleration_change_share = 0.5;
  double acceleration_change_m_s2 = 0.2;
  /// Below this speed receivers hold or drop the bearing.
  double has_bearing_m_s = 1;

  /// A reflection adds up to a street's width twice over, and changes slowly (per square root of a second).
  double reflection_m = 22;
  double reflection_walk_m = 0.4;
  /// How far an estimate that has strayed may be off: a wrong road, a missed turn, a failed odometry.
  double strayed_m = 25;
  double strayed_rad = 10 * kDegree;
  double strayed_m_s = 2;
  double strayed_scale = 0.1;
};
inline constexpr GnssModel kGnssModel;

/// The standard deviations of those parts at one fix, along one axis.
struct GnssErrors {
  double bias_m = 0;
  double wander_m = 0;
  double scatter_m = 0;
  double vertical_m = 0;
  double drift_m_s = 0;

  [[nodiscard]] double total_m() const { return std::hypot(bias_m, wander_m, scatter_m); }
};
GnssErrors gnss_errors(const Step& step);

/// How far a fix lies from where a state has the vehicle at its time.
double gnss_miss_m(const NavState& state, const WeighedFix& gnss);

/// East and north: the first two rows of `kGnssEdge`.
Measurements gnss_position_rows(const NavState& state, const Step& step);

}  // namespace wayfix
