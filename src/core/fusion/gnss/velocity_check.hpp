#pragma once

#include <optional>

#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// Holds a receiver's speeds and bearings against its own positions. Between two fixes
///
///     chord / interval = mean stated speed + lag * acceleration,
///
/// which gives the lag by least squares. Speeds that miss the distance driven by far are false.
class VelocityCheck {
 public:
  /// Fills in what the fix's velocity is worth, and how fast it was changing.
  void assess(WeighedFix& gnss);

  [[nodiscard]] VelocityTrust trust() const;

 private:
  void compare(const GnssFix& from, const GnssFix& to, double interval_s);

  std::optional<GnssFix> last_;
  double acceleration_m_s2_ = 0;
  double turn_rad_s_ = 0;
  /// Fading sums of the distance by the positions and by the speeds.
  double chords_m_ = 0;
  double stated_m_ = 0;
  /// The same of the chords that have a bearing, and of their projections on it.
  double chords_with_bearing_m_ = 0;
  double along_bearing_m_ = 0;
  /// The normal equation of the lag.
  double acceleration_squared_ = 0;
  double acceleration_by_excess_ = 0;
};

}  // namespace wayfix
