#pragma once

#include <cmath>

#include "core/geometry/earth.hpp"
#include "core/geometry/units.hpp"
#include "wayfix/samples.hpp"

// A drive that needs no simulator: to the left around a circle, from the origin towards the east.
namespace wayfix::circle {

inline constexpr double kSpeedMps = 10;
inline constexpr double kTurnRadS = 0.1;
inline constexpr Geodetic kOrigin{48, 11, 500};
inline constexpr std::int64_t kImuStepNs = 10'000'000;

inline Geodetic place_at(std::int64_t time_ns) {
  const double angle = kTurnRadS * to_seconds(time_ns);
  return moved(kOrigin, Vector3d(std::sin(angle), 1 - std::cos(angle), 0) * kSpeedMps / kTurnRadS);
}

/// It shakes, as a moving car does.
inline ImuSample imu_at(std::int64_t time_ns) {
  const auto shaking = static_cast<double>(time_ns / kImuStepNs % 3 - 1);
  return {time_ns, {0, 0, kTurnRadS}, {0, kSpeedMps * kTurnRadS, kGravity + 0.5 * shaking}};
}

inline GnssFix fix_at(std::int64_t time_ns) {
  return {
      time_ns, place_at(time_ns), true, 2.0, 3.0, kSpeedMps, 90 - kTurnRadS * to_seconds(time_ns) / kDegree};
}

}  // namespace wayfix::circle
