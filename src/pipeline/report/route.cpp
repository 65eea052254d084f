#include "pipeline/report/route.hpp"

#include <fmt/format.h>
#include <map>
#include <set>

#include "core/geometry/units.hpp"
#include "core/roads/tiles.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

/// The names of the ways in the tiles that have been asked about.
class WayNames {
 public:
  explicit WayNames(RoadSource& roads) : roads_(roads) {}

  /// Its name and its ref.
  const std::pair<std::string, std::string>& of(std::int64_t way_id, const Geodetic& near) {
    constexpr double kMatchedWithinM = 100;
    for (const TileId tile : tiles_around(near, kMatchedWithinM)) {
      if (!read_.insert(tile).second) continue;
      for (const Road& road : roads_.roads(tile)) names_.try_emplace(road.way_id, road.name, road.ref);
    }
    return names_[way_id];
  }

 private:
  RoadSource& roads_;
  std::set<TileId> read_;
  std::map<std::int64_t, std::pair<std::string, std::string>> names_;
};

}  // namespace

std::vector<RouteStretch> route_of(const std::vector<Estimate>& rows, RoadSource& roads) {
  WayNames names(roads);
  std::vector<RouteStretch> route;
  bool is_open = false;
  for (const Estimate& row : rows) {
    is_open = is_open && row.timestamp_ns - route.back().to_ns <= kPauseNs;
    if (is_open) {
      route.back().length_m += row.speed_m_s * to_seconds(row.timestamp_ns - route.back().to_ns);
      route.back().to_ns = row.timestamp_ns;
      if (row.way_id == route.back().way_id) continue;
    }
    is_open = false;
    if (!row.way_id || !row.position) continue;
    const auto& [name, ref] = names.of(*row.way_id, *row.position);
    route.push_back({row.timestamp_ns, row.timestamp_ns, *row.way_id, name, ref});
    is_open = true;
  }
  return route;
}

std::string route_csv(const std::vector<RouteStretch>& route) {
  std::string text = "from_ns,to_ns,way_id,name,ref,length_m\n";
  for (const RouteStretch& stretch : route) {
    text += fmt::format("{},{},{},{},{},{:.1f}\n", stretch.from_ns, stretch.to_ns, stretch.way_id,
                        csv_cell(stretch.name), csv_cell(stretch.ref), stretch.length_m);
  }
  return text;
}

}  // namespace wayfix
