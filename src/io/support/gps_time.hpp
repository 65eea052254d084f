#pragma once

#include <array>
#include <cstdint>

namespace wayfix {

/// 1980-01-06, in Unix time.
inline constexpr std::int64_t kGpsEpochS = 315'964'800;

/// GPS time has no leap seconds. Both times count from 1970, and the table from 1999.
inline std::int64_t utc_of_gps_time(std::int64_t gps_ns) {
  constexpr std::array<std::int64_t, 5> kLeapsS{1'136'073'600, 1'230'768'000, 1'341'100'800, 1'435'708'800,
                                                1'483'228'800};
  constexpr std::int64_t kSecondNs = 1'000'000'000;
  std::int64_t ahead_s = 13;
  for (const std::int64_t leap_s : kLeapsS) ahead_s += gps_ns / kSecondNs > leap_s + ahead_s ? 1 : 0;
  return gps_ns - ahead_s * kSecondNs;
}

}  // namespace wayfix
