#include "io/tracks/track_file.hpp"

#include <algorithm>
#include <array>

#include "io/support/text.hpp"
#include "io/tracks/gnss_logger.hpp"
#include "io/tracks/gpx.hpp"
#include "io/tracks/nmea.hpp"
#include "io/tracks/sensor_tables.hpp"

namespace wayfix {

namespace {

bool has_any(const std::string& head, std::initializer_list<const char*> texts) {
  return std::any_of(texts.begin(), texts.end(),
                     [&](const char* text) { return head.find(text) != std::string::npos; });
}

template <std::vector<GnssFix> (*ReadFixes)(const Path&, Warnings&)>
SensorLog fixes_alone(const Path& file, Warnings& warnings) {
  return {{}, ReadFixes(file, warnings)};
}

constexpr std::array<TrackFormat, 4> kTrackFormats{{
    {"GPX", "XML with a `gpx` element",
     [](const std::string& head) {
       return has_any(head, {"<gpx", ":gpx"});
     },
     fixes_alone<read_gpx>},
    {"GnssLogger", "a log of Android's GnssLogger, with `Fix` rows",
     [](const std::string& head) {
       return has_any('\n' + head, {"fix,provider", "\nfix,", "raw,utctimemillis"});
     },
     read_gnss_logger},
    {"NMEA", "sentences of GGA, RMC or GLL",
     [](const std::string& head) {
       return has_any(head, {"$"}) && has_any(head, {"gga,", "rmc,", "gll,", "gsv,"});
     },
     fixes_alone<read_nmea>},
    {"table of fixes", "any other text, with a time, a latitude and a longitude",
     [](const std::string& head) { return !has_any(head, {"<?xml"}); }, fixes_alone<read_gnss>},
}};

}  // namespace

std::span<const TrackFormat> track_formats() {
  return kTrackFormats;
}

TrackFile read_track_file(const Path& file, Warnings& warnings) {
  std::string head = lower_case(read_head(file, 1 << 14));
  std::erase(head, '\0');  // Of UTF-16.
  for (const TrackFormat& format : kTrackFormats) {
    if (format.matches(head)) return {format.name, format.read(file, warnings)};
  }
  throw InputError(file, 0, "this XML is not GPX", "Give a map with --map, and a track as GPX");
}

}  // namespace wayfix
