#pragma once

#include <string>
#include <vector>

#include "wayfix/estimate.hpp"

namespace wayfix {

const char* name_of(Status status);

/// A row without a position has only its time, speed and status.
std::string estimates_csv(const std::vector<Estimate>& estimates);
std::string lanes_csv(const std::vector<LaneLines>& frames);
std::string route_csv(const std::vector<RouteStretch>& route);
std::string poses_tum(const std::vector<PoseSample>& poses);

/// These three leave out the rows that were still searching.

/// A line for each unbroken stretch.
std::vector<std::vector<Geodetic>> track_lines(const std::vector<Estimate>& estimates);

/// What the estimates' altitudes and times stand for.
struct TrackDatum {
  /// To add to an altitude. Each is empty where that height is not known, and none is then written.
  std::optional<double> to_sea_level_m = 0;
  std::optional<double> to_ellipsoid_m = 0;
  bool is_utc = true;
};

/// Its heights are above sea level.
std::string track_gpx(const std::vector<Estimate>& estimates, bool is_partial, const TrackDatum& datum = {});
/// Its heights are above the ellipsoid, as RFC 7946 has them.
std::string track_geojson(const std::vector<Estimate>& estimates, bool is_partial,
                          const TrackDatum& datum = {});

}  // namespace wayfix
