#pragma once

#include <deque>

#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// Notices a change of lane without a camera, as LaneQuest does (Aly et al., 2015): the heading leaves the
/// road's and comes back, and the vehicle has moved sideways by a lane. It fits the last seconds with
///
///     heading(t) = a + b t + c t^2 + d sin^2(pi (t - start) / duration)
///
/// in which the polynomial takes up the road's bend and the gyro's bias.
class SwerveDetector {
 public:
  /// Takes a step's turn to the left, and that of the mapped road. A change is noticed a moment after it has
  /// ended.
  NoticedChange add(double duration_s, double speed_m_s, double turn_rad, double road_turn_rad);
  void forget() { samples_.clear(); }

 private:
  struct Sample {
    double time_s = 0;
    double speed_m_s = 0;
    double heading_rad = 0;
    double road_rad = 0;
  };

  [[nodiscard]] int swerve_of(double duration_s) const;

  std::deque<Sample> samples_;
};

}  // namespace wayfix
