#pragma once

#include <limits>

#include "wayfix/localizer.hpp"

// What may enter the estimators. Every bound is far beyond a road vehicle, and false for a NaN.
namespace wayfix {

/// Throws std::invalid_argument with the cause.
void check_options(const LocalizerOptions& options);

/// Sums and differences of timestamps must not overflow.
inline constexpr std::int64_t kLatestNs = std::numeric_limits<std::int64_t>::max() / 2;

/// An older sample cannot be carried to the present by the velocity alone. A PoseFix is carried by the
/// odometry.
inline constexpr std::int64_t kOldestSampleNs = 2'000'000'000;
inline constexpr std::int64_t kOldestPoseFixNs = 5'000'000'000;

/// Throws std::invalid_argument for a node that is not on the Earth.
void check_roads(const std::vector<Road>& roads);

inline bool is_valid_time(std::int64_t time_ns) {
  return time_ns >= -kLatestNs && time_ns <= kLatestNs;
}
bool is_valid(const Geodetic& place);
bool is_valid(const ImuSample& sample);
bool is_valid(const GnssFix& fix);
bool is_valid(const MagnetometerSample& sample);
bool is_valid(const SpeedSample& sample);
bool is_valid(const PoseSample& sample);
bool is_valid(const PoseFix& fix);
bool is_valid(const FrameSample& frame, const Calibration& calibration);

}  // namespace wayfix
