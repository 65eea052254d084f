#pragma once

#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Tells when a single camera's window does better without its IMU. At a motorway's pace nothing accelerates,
/// the tracks are few and far, and no patch of road is seen twice, so the window's speed is unobservable and
/// runs away with the accelerometer's bias. The view from above then gives the speed, and the gyro only the
/// turns.
class SpeedRegime {
 public:
  /// After each frame. Returns true if the regime has changed.
  bool follow(const RoadView& road, const WindowOdometry& window, double interval_s);
  [[nodiscard]] bool is_fast() const { return is_fast_; }

 private:
  bool is_fast_ = false;
  /// For how long the other regime has seemed to hold, less the time for which it has not.
  double contrary_s_ = 0;
};

}  // namespace wayfix
