#pragma once

#include "io/writers/geopackage.hpp"
#include "pipeline/fleet/road_sections.hpp"

namespace wayfix {

/// The layers of fleet.gpkg, with their styles.
class FleetPackage {
 public:
  explicit FleetPackage(const Path& file);

  void add(const FleetDrive& drive, const std::vector<Polyline>& lines);
  /// Adds the other layers, and ends the file.
  void finish(const FleetTables& tables, const StreetTotals& totals,
              const std::vector<RoadSection>& sections);

 private:
  GeoPackage package_;
  std::int64_t latest_ns_ = 0;
};

}  // namespace wayfix
