#include "pipeline/fleet/street_totals.hpp"

#include <algorithm>

namespace wayfix {

void StreetTotals::add(const DriveRecord& record) {
  // A vehicle that has moved by less than its own length has only stood on the way.
  constexpr double kShortestLonePassM = 5;
  for (const auto& [way_id, way] : record.ways) {
    if (WayShape& known = ways_[way_id]; known.lines.empty()) known = way;
  }
  if (record.route.size() == 1 && record.route[0].length_m < kShortestLonePassM) return;
  const RouteStretch* before = nullptr;
  for (const RouteStretch& stretch : record.route) {
    const WayShape& way = ways_[stretch.way_id];
    auto& [street, duration_s] =
        totals_
            .try_emplace({stretch.way_id, !stretch.is_forward},
                         Total{{stretch.way_id, stretch.is_forward, way.name, way.ref}})
            .first->second;
    // A pause does not make two passes of one.
    if (before == nullptr || before->way_id != stretch.way_id || before->is_forward != stretch.is_forward)
      ++street.passes;
    before = &stretch;
    street.distance_m += stretch.length_m;
    duration_s += to_seconds(stretch.to_ns - stretch.from_ns);
    const std::optional<double> speed_m_s = stretch.speed_m_s();
    if (!speed_m_s) continue;
    street.speed_m_s = street.distance_m / duration_s;
    street.lowest_speed_m_s = std::min(*speed_m_s, street.lowest_speed_m_s.value_or(HUGE_VAL));
    street.highest_speed_m_s = std::max(*speed_m_s, street.highest_speed_m_s.value_or(0));
  }
}

std::vector<FleetStreet> StreetTotals::streets() const {
  std::vector<FleetStreet> all;
  all.reserve(totals_.size());
  for (const auto& [key, total] : totals_) all.push_back(total.street);
  return all;
}

std::vector<Polyline> StreetTotals::lines_of(const StreetKey& street) const {
  const auto way = ways_.find(street.first);
  std::vector<Polyline> lines = way == ways_.end() ? std::vector<Polyline>() : way->second.lines;
  for (Polyline& line : lines) {
    if (!street.second) std::reverse(line.begin(), line.end());
  }
  return lines;
}

}  // namespace wayfix
