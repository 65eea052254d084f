#pragma once

#include <vector>

#include "core/geometry/earth.hpp"

namespace wayfix {

/// A line on the Earth, whose altitudes are not looked at.
using Polyline = std::vector<Geodetic>;

/// The point of a line that is nearest to a place.
struct LinePlace {
  double along_m = 0;
  double distance_m = HUGE_VAL;
  /// Of the line there, east and north.
  Vector2d direction = Vector2d::UnitX();
};

double length_m_of(const Polyline& line);
LinePlace nearest_on(const Polyline& line, const Geodetic& place);
/// The part between two distances along it.
Polyline part_of(const Polyline& line, double from_m, double to_m);
/// With as few of its points as keep it within `tolerance_m` of all (Douglas and Peucker, 1973).
Polyline simplified(const Polyline& line, double tolerance_m);

}  // namespace wayfix
