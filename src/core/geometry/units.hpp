#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace wayfix {

inline constexpr double kPi = std::numbers::pi;
inline constexpr double kDegree = kPi / 180;
inline constexpr double kGravity = 9.81;
/// The radii that hold 95% and 68% of a round Gaussian in the plane.
inline constexpr double kRadius95PerSigma = 2.45;
inline constexpr double kRadius68PerSigma = 1.51;
/// 250 km/h: positions that are farther apart than this allows were not driven between.
inline constexpr double kFastestVehicleMps = 70;
inline constexpr double kKnot = 1852.0 / 3600;

/// A longer silence of all sensors is a pause in the recording: it gets no estimates, and ends a track's
/// segment.
inline constexpr std::int64_t kPauseNs = 120'000'000'000;

constexpr double to_seconds(std::int64_t nanoseconds) {
  return static_cast<double>(nanoseconds) * 1e-9;
}
constexpr std::int64_t to_nanoseconds(double seconds) {
  return static_cast<std::int64_t>(seconds * 1e9 + (seconds < 0 ? -0.5 : 0.5));
}
constexpr double square(double value) {
  return value * value;
}

/// The same angle in [-pi, pi].
inline double wrap_angle(double radians) {
  return std::abs(radians) <= kPi ? radians : std::remainder(radians, 2 * kPi);
}

}  // namespace wayfix
