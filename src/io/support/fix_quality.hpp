#pragma once

#include <algorithm>
#include <optional>
#include "wayfix/samples.hpp"

namespace wayfix {

/// Receivers write 0 or -1 for what they do not know.
inline std::optional<double> if_above(std::optional<double> value, double unknown) {
  return value && *value > unknown ? value : std::nullopt;
}
inline std::optional<double> if_stated(std::optional<double> value) {
  return if_above(value, -1e-9);
}

inline std::optional<int> count_of_satellites(std::optional<double> value) {
  return value && *value > 0 && *value < 1000 ? std::optional(static_cast<int>(*value)) : std::nullopt;
}

/// By the quality field of NMEA's GGA sentence. Some receivers write 9 for SBAS.
inline FixType fix_type_of_quality(double quality) {
  if (quality == 1 || quality == 3) return FixType::kAutonomous;
  if (quality == 2 || quality == 9) return FixType::kDifferential;
  if (quality == 4) return FixType::kRtkFixed;
  return quality == 5 ? FixType::kRtkFloat : FixType::kUnknown;
}

/// A receiver without a fix writes zeros.
inline bool is_no_fix(const Geodetic& place) {
  return place.latitude_deg == 0 && place.longitude_deg == 0;
}

/// A consumer receiver's error per unit of dilution of precision. Many satellites lower the dilution, but
/// not the errors that they share.
inline std::optional<double> accuracy_of_dilution(std::optional<double> dilution) {
  constexpr double kRangeErrorM = 3.5;
  if (!dilution || *dilution <= 0) return std::nullopt;
  return kRangeErrorM * std::clamp(*dilution, 1.0, 100.0);
}

}  // namespace wayfix
