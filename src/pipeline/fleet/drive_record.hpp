#pragma once

#include "pipeline/fleet/way_shapes.hpp"
#include "pipeline/report/run_result.hpp"

namespace wayfix {

/// The file in a drive's folder that holds its DriveRecord.
inline constexpr const char* kDriveRecord = "for-fleet.json";

/// What the fleet's result needs of one drive, so that gathering opens neither a recording nor a map.
struct DriveRecord {
  TimeSpan span;
  /// The track, with a line for each unbroken stretch.
  std::vector<Polyline> lines;
  /// Their names are in `ways`.
  std::vector<RouteStretch> route;
  std::map<std::int64_t, WayShape> ways;
  /// Those that were measured, and whose place is known.
  std::vector<RoughnessPiece> pieces;
  /// The bumps and the weak jolts whose place is known, in the order of time.
  std::vector<Bump> jolts;
};

DriveRecord record_of(const RunResult& result);
std::string record_json(const DriveRecord& record);
/// Throws InputError for a file that is missing or damaged.
DriveRecord read_record(const Path& file);

}  // namespace wayfix
