#pragma once

#include "pipeline/fleet/drive_record.hpp"
#include "wayfix/fleet.hpp"

namespace wayfix {

/// A way, and whether it is driven along its nodes.
using StreetKey = std::pair<std::int64_t, bool>;

/// Adds up the drives' routes by way and direction.
class StreetTotals {
 public:
  void add(const DriveRecord& record);

  /// By way, each forward first. They have no roughness.
  [[nodiscard]] std::vector<FleetStreet> streets() const;
  /// As the first drive on each had it.
  [[nodiscard]] const std::map<std::int64_t, WayShape>& ways() const { return ways_; }
  /// In the direction of travel.
  [[nodiscard]] std::vector<Polyline> lines_of(const StreetKey& street) const;

 private:
  struct Total {
    FleetStreet street;
    double duration_s = 0;
  };

  /// By way, and by whether it is driven against its nodes.
  std::map<std::pair<std::int64_t, bool>, Total> totals_;
  std::map<std::int64_t, WayShape> ways_;
};

}  // namespace wayfix
