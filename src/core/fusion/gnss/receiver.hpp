#pragma once

#include "core/fusion/gnss/scatter_meter.hpp"
#include "core/fusion/gnss/velocity_check.hpp"

namespace wayfix {

/// A fix whose accuracy is poorer than this tells the district, not the street.
inline constexpr double kRoughAccuracyM = 38;

/// Follows what a receiver says of itself: its accuracy, its kind of solution, its satellites and its speeds.
class Receiver {
 public:
  /// `sensed_m_s` is the speed by the motion sensors, or 0.
  WeighedFix weigh(const GnssFix& fix, std::int64_t step_end_ns, double sensed_m_s,
                   const ReceiverModel& model);

  [[nodiscard]] VelocityTrust velocity_trust() const { return velocity_.trust(); }

 private:
  std::optional<WeighedFix> last_;
  double paced_m_ = 0;
  /// The last chord of the track: where it ended, and its direction.
  std::optional<Geodetic> chord_end_;
  std::optional<double> chord_rad_;
  double unspent_turn_rad_ = 0;
  ScatterMeter scatter_;
  VelocityCheck velocity_;
};

}  // namespace wayfix
