#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "wayfix/geodetic.hpp"

// What many drives add up to: the tables of `wayfix batch`.
namespace wayfix {

/// A row of index.csv.
struct FleetDrive {
  /// Of its folder.
  std::string name;
  /// "done", "partial", "failed" or "waiting". The figures are empty for the last two.
  std::string status;
  std::string recording;
  /// As the recording's table names it; else empty.
  std::string vehicle = {};
  /// Why it failed, or its first warning.
  std::string message = {};
  std::optional<std::int64_t> start_ns = std::nullopt;
  std::optional<std::int64_t> end_ns = std::nullopt;
  std::optional<double> distance_m = std::nullopt;
  std::optional<double> tracking_share = std::nullopt;
  /// The share of the distance that is on the map's ways; empty without a map.
  std::optional<double> matched_share = std::nullopt;
  std::optional<double> cpu_s = std::nullopt;
  std::optional<int> warnings = std::nullopt;
  /// The codes of its findings, each once. Its summary.json has their times and texts.
  std::vector<std::string> findings = {};
};

/// A row of streets.csv: one way in one direction.
struct FleetStreet {
  std::int64_t way_id = 0;
  bool is_forward = true;
  std::string name;
  std::string ref;
  std::int64_t passes = 0;
  /// Of all passes together.
  double distance_m = 0;
  /// That distance over their time, and the slowest and the fastest pass.
  std::optional<double> speed_m_s = std::nullopt;
  std::optional<double> lowest_speed_m_s = std::nullopt;
  std::optional<double> highest_speed_m_s = std::nullopt;
  /// In m/s² at 50 km/h, as the fleet's mean vehicle feels it.
  std::optional<double> roughness = std::nullopt;
  /// In m/km.
  std::optional<double> iri = std::nullopt;
};

/// A row of the batch's bumps.csv: a place where vehicles were jolted, or where a survey measured a hole.
struct BumpSite {
  Geodetic position;
  std::optional<std::int64_t> way_id = std::nullopt;
  /// Of travel, clockwise from north.
  std::optional<double> heading_deg = std::nullopt;
  /// Those that came by with an IMU that measured, and those of them that felt it.
  std::int64_t passes = 0;
  std::int64_t passes_seen = 0;
  /// The mean of those that felt it, in m/s².
  std::optional<double> severity = std::nullopt;
  /// A path from the batch's folder; empty for none.
  std::string photo = {};
  /// "traffic_calming", "level_crossing" or "bridge_joint", where the map has one there.
  std::string explained_by = {};
  /// By `wayfix pavement`.
  std::optional<double> depth_mm = std::nullopt;
};

struct FleetTables {
  std::vector<FleetDrive> drives;
  std::vector<FleetStreet> streets;
  /// The worst first.
  std::vector<BumpSite> bumps;
  /// Of the batch as a whole, such as the files that were skipped.
  std::vector<std::string> warnings;
};

}  // namespace wayfix
