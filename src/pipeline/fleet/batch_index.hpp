#pragma once

#include "pipeline/fleet/road_sections.hpp"

namespace wayfix {

/// What a batch's page shows beside its tables.
struct FleetMap {
  const StreetTotals& streets;
  const RoadSections& sections;
  /// Of drives that are mostly on no way.
  const std::vector<Polyline>& tracks;
};

/// A page holds no more points of each kind of line than this, so that it opens at once.
inline constexpr std::size_t kMostMapPoints = 200'000;

/// One HTML file that needs no network. `out` is the batch's folder, where the pictures are.
std::string index_html(const FleetTables& tables, const FleetMap& map, const Path& out);

}  // namespace wayfix
