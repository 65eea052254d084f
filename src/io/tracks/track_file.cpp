#include "io/tracks/track_file.hpp"

#include "io/support/text.hpp"
#include "io/tracks/gnss_logger.hpp"
#include "io/tracks/gpx.hpp"
#include "io/tracks/nmea.hpp"
#include "io/tracks/sensor_tables.hpp"

namespace wayfix {

TrackFile read_track_file(const Path& file, Warnings& warnings) {
  std::string head = lower_case(read_head(file, 1 << 14));
  std::erase(head, '\0');  // Of UTF-16.
  const auto has = [&](const char* text) { return head.find(text) != std::string::npos; };
  if (has("<gpx") || has(":gpx")) return {"GPX", {{}, read_gpx(file, warnings)}};
  if (has("<?xml"))
    throw InputError(file, 0, "this XML is not GPX", "Give a map with --map, and a track as GPX");
  if (has("fix,provider") || has("\nfix,") || head.starts_with("fix,") || has("raw,utctimemillis"))
    return {"GnssLogger", read_gnss_logger(file, warnings)};
  if (has("$") && (has("gga,") || has("rmc,") || has("gll,") || has("gsv,")))
    return {"NMEA", {{}, read_nmea(file, warnings)}};
  return {"table of fixes", {{}, read_gnss(file, warnings)}};
}

}  // namespace wayfix
