#include "io/support/polyline.hpp"

#include <algorithm>

namespace wayfix {
namespace {

LinePlace nearest_on_chord(const Vector2d& chord, const Vector2d& offset) {
  const double length_m = chord.norm();
  const Vector2d direction = length_m > 0 ? Vector2d(chord / length_m) : Vector2d::UnitX();
  const double along_m = std::clamp(direction.dot(offset), 0.0, length_m);
  return {along_m, (offset - along_m * direction).norm(), direction};
}

Vector2d level_offset(const Geodetic& from, const Geodetic& to) {
  return enu_offset(from, to).head<2>();
}

}  // namespace

double length_m_of(const Polyline& line) {
  double length_m = 0;
  for (std::size_t i = 1; i < line.size(); ++i) length_m += level_offset(line[i - 1], line[i]).norm();
  return length_m;
}

LinePlace nearest_on(const Polyline& line, const Geodetic& place) {
  LinePlace best;
  double from_m = 0;
  for (std::size_t i = 1; i < line.size(); ++i) {
    const Vector2d chord = level_offset(line[i - 1], line[i]);
    const LinePlace own = nearest_on_chord(chord, level_offset(line[i - 1], place));
    if (own.distance_m < best.distance_m) best = {from_m + own.along_m, own.distance_m, own.direction};
    from_m += chord.norm();
  }
  return best;
}

Polyline part_of(const Polyline& line, double from_m, double to_m) {
  Polyline part;
  double at_m = 0;
  for (std::size_t i = 1; i < line.size() && (part.empty() || at_m < to_m); ++i) {
    const Vector3d chord = enu_offset(line[i - 1], line[i]);
    const double length_m = chord.head<2>().norm();
    const auto place_at = [&](double along_m) {
      return moved(line[i - 1], chord * std::clamp((along_m - at_m) / (length_m + 1e-9), 0.0, 1.0));
    };
    if (at_m + length_m > from_m || i + 1 == line.size()) {
      if (part.empty()) part.push_back(place_at(from_m));
      part.push_back(place_at(to_m));
    }
    at_m += length_m;
  }
  return part;
}

Polyline simplified(const Polyline& line, double tolerance_m) {
  // Spans are cut to this many points first, which keeps the time linear and each span's plane flat.
  constexpr std::size_t kLongestSpan = 500;
  if (line.size() < 3) return line;
  Polyline kept{line.front()};
  std::vector<std::size_t> ends;
  for (std::size_t first = 0; first + 1 < line.size();) {
    if (ends.empty()) ends.push_back(std::min(first + kLongestSpan, line.size() - 1));
    const Vector2d scale = metres_per_degree(line[first].latitude_deg);
    const auto offset_of = [&](std::size_t i) {
      return Vector2d(scale.x() * (line[i].longitude_deg - line[first].longitude_deg),
                      scale.y() * (line[i].latitude_deg - line[first].latitude_deg));
    };
    std::size_t worst = first;
    double worst_m = tolerance_m;
    for (std::size_t i = first + 1; i < ends.back(); ++i) {
      const double distance_m = nearest_on_chord(offset_of(ends.back()), offset_of(i)).distance_m;
      if (distance_m > worst_m) std::tie(worst, worst_m) = std::pair(i, distance_m);
    }
    if (worst != first) {
      ends.push_back(worst);
    } else {
      kept.push_back(line[first = ends.back()]);
      ends.pop_back();
    }
  }
  return kept;
}

}  // namespace wayfix
