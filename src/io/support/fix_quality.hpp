#pragma once

#include <algorithm>
#include <optional>
#include "wayfix/geodetic.hpp"

namespace wayfix {

/// Receivers write 0 or -1 for what they do not know.
inline std::optional<double> if_above(std::optional<double> value, double unknown) {
  return value && *value > unknown ? value : std::nullopt;
}
inline std::optional<double> if_stated(std::optional<double> value) {
  return if_above(value, -1e-9);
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
