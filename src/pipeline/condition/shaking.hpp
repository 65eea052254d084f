#pragma once

#include <vector>

#include "core/integrity/findings.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// How hard the vehicle's body is shaken at one sample of the IMU.
struct Shake {
  std::int64_t timestamp_ns = 0;
  /// The time that the sample stands for.
  double duration_s = 0;
  /// The square of the vertical acceleration over a wheel, in (m/s²)².
  double power = 0;
};

/// One for each sample at which the device was fixed to the vehicle, in whatever attitude. `loose` are spans
/// in which it is known not to have been.
///
///     power = heave^2 + (lever * rate of roll and pitch)^2,    both between 0.5 and 20 Hz
///
/// A hole under one wheel rolls the body more than it lifts it, and a phone in the middle would hardly feel
/// that without the gyro.
std::vector<Shake> shaking_of(const std::vector<ImuSample>& imu, const std::vector<TimeSpan>& loose);

}  // namespace wayfix
