#pragma once

#include <limits>

#include "wayfix/localizer.hpp"

// What may enter the estimators. Every bound is far beyond a road vehicle, and false for a NaN.
namespace wayfix {

/// Throws std::invalid_argument with the cause.
void check_options(const LocalizerOptions& options);

/// Sums and differences of timestamps must not overflow.
inline constexpr std::int64_t kLatestNs = std::numeric_limits<std::int64_t>::max() / 2;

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
