#include "pipeline/fleet/place_index.hpp"

#include <algorithm>

namespace wayfix {
namespace {

// A band is 55 m high.
std::int64_t band_of(const Geodetic& place) {
  return std::llround(place.latitude_deg * 2000);
}

}  // namespace

void PlaceIndex::add(const Geodetic& place, const Vector2d& direction, std::size_t item) {
  entries_.emplace(std::pair(band_of(place), place.longitude_deg), Entry{place, direction, item});
}

std::vector<std::size_t> PlaceIndex::near(const Geodetic& place, const Vector2d& direction,
                                          double reach_m) const {
  // Within 60 degrees, which allows for a corner and rules out a street across.
  constexpr double kSameHeading = 0.5;
  const double reach_deg = reach_m / metres_per_degree(place.latitude_deg).x();
  std::vector<std::pair<double, std::size_t>> found;
  for (std::int64_t band = band_of(place) - 1; band <= band_of(place) + 1; ++band) {
    const auto end = entries_.upper_bound({band, place.longitude_deg + reach_deg});
    for (auto at = entries_.lower_bound({band, place.longitude_deg - reach_deg}); at != end; ++at) {
      const Entry& entry = at->second;
      const double distance_m = enu_offset(place, entry.place).head<2>().norm();
      if (distance_m <= reach_m &&
          entry.direction.dot(direction) >= kSameHeading * entry.direction.norm() * direction.norm())
        found.emplace_back(distance_m, entry.item);
    }
  }
  std::sort(found.begin(), found.end());
  std::vector<std::size_t> items;
  items.reserve(found.size());
  for (const auto& [distance_m, item] : found) items.push_back(item);
  return items;
}

}  // namespace wayfix
