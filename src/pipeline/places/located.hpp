#pragma once

#include <optional>
#include <tuple>
#include "wayfix/samples.hpp"

namespace wayfix {

/// What a set of views makes of a query.
struct Located {
  std::optional<PoseFix> fix = std::nullopt;
  /// Where the view that matched best is, with the heading that it gives the query, and how many points the
  /// two share.
  struct Lead {
    Geodetic position;
    double heading_rad = 0;
  };
  std::optional<Lead> best_view = std::nullopt;
  std::size_t points = 0;
  /// The fix rests on directions alone, so it is rough along them.
  bool is_by_bearing = false;

  [[nodiscard]] bool is_settled() const { return fix && !is_by_bearing; }
  [[nodiscard]] bool beats(const Located& other) const {
    return std::tuple(is_settled(), fix.has_value(), points) >
           std::tuple(other.is_settled(), other.fix.has_value(), other.points);
  }
};

}  // namespace wayfix
