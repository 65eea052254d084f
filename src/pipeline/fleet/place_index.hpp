#pragma once

#include <map>
#include <vector>

#include "core/geometry/earth.hpp"

namespace wayfix {

/// Finds what lies near a place and is passed in the same direction.
class PlaceIndex {
 public:
  /// A zero direction goes with any.
  void add(const Geodetic& place, const Vector2d& direction, std::size_t item);

  /// The items within `reach_m`, which is 50 m at most, the nearest first.
  [[nodiscard]] std::vector<std::size_t> near(const Geodetic& place, const Vector2d& direction,
                                              double reach_m) const;

 private:
  struct Entry {
    Geodetic place;
    Vector2d direction;
    std::size_t item = 0;
  };

  /// By a band of latitude, and then by longitude.
  std::multimap<std::pair<std::int64_t, double>, Entry> entries_;
};

}  // namespace wayfix
