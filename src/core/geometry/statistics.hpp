#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace wayfix {

/// The value that `fraction` of the values lie below. There must be at least one.
inline double quantile(std::vector<double> values, double fraction) {
  const auto at =
      values.begin() + static_cast<std::ptrdiff_t>(fraction * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

inline double median(std::vector<double> values) {
  return quantile(std::move(values), 0.5);
}

}  // namespace wayfix
