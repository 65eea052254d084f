#pragma once

#include <string>
#include <vector>

#include "wayfix/estimate.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// A stretch driven on one way. It ends where the next begins.
struct RouteStretch {
  std::int64_t from_ns = 0;
  std::int64_t to_ns = 0;
  std::int64_t way_id = 0;
  std::string name;
  std::string ref;
  double length_m = 0;
};

/// In the order driven. Rows on no way, and pauses, are in none.
std::vector<RouteStretch> route_of(const std::vector<Estimate>& rows, RoadSource& roads);

std::string route_csv(const std::vector<RouteStretch>& route);

}  // namespace wayfix
