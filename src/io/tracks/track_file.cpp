#include "io/tracks/track_file.hpp"

#include <algorithm>
#include <array>
#include <set>

#include "io/support/archive.hpp"
#include "io/support/text.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {

namespace {

bool has_any(const std::string& head, std::initializer_list<const char*> texts) {
  return std::any_of(texts.begin(), texts.end(),
                     [&](const char* text) { return head.find(text) != std::string::npos; });
}

SensorLog read_table_of_fixes(const Path& file, Warnings& warnings) {
  return {{}, read_gnss(file, warnings)};
}

bool is_json(const std::string& head) {
  const std::size_t first = head.find_first_not_of(" \t\r\n\xef\xbb\xbf\xfe\xff");
  return first != std::string::npos && (head[first] == '{' || head[first] == '[');
}

using Head = const std::string&;

constexpr std::array<TrackFormat, 14> kTrackFormats{{
    {"FIT", "Garmin's binary format, by its header",
     [](Head head) { return head.substr(0, 12).find(".fit") != std::string::npos && head[0] < ' '; },
     read_fit},
    {"GPX", "XML with a `gpx` element",
     [](Head head) {
       return has_any(head, {"<gpx", ":gpx "});
     },
     read_gpx},
    {"TCX", "XML with a `TrainingCenterDatabase` element",
     [](Head head) { return has_any(head, {"<trainingcenterdatabase"}); }, read_tcx},
    {"KML", "XML with a `kml` element, or a KMZ", [](Head head) { return has_any(head, {"<kml"}); },
     read_kml},
    {"Sensor Logger JSON", "a JSON list of readings, each with its `sensor`",
     [](Head head) {
       return is_json(head) && has_any(head, {"\"sensor\""}) && !has_any(head, {"\"coordinates\""});
     },
     read_sensor_logger_json},
    {"GeoJSON", "JSON with lines, or with points that have a `time`",
     [](Head head) {
       return is_json(head) && has_any(head, {"\"feature", "\"coordinates\""});
     },
     read_geojson},
    {"GnssLogger", "a log of Android's GnssLogger",
     [](Head head) {
       return has_any('\n' + head,
                      {"fix,provider", "\nfix,", "raw,utctimemillis", "raw,elapsedrealtime", "\nraw,"});
     },
     read_gnss_logger},
    {"NMEA", "sentences of GGA, RMC or GLL",
     [](Head head) {
       return has_any(head, {"$"}) && has_any(head, {"gga,", "rmc,", "gll,", "gsv,"});
     },
     read_nmea},
    {"RTKLIB", "a `.pos` with its header",
     [](Head head) {
       return head.starts_with('%') && has_any(head, {"latitude(", "-ecef(", "-baseline("});
     },
     read_rtklib},
    {"70mai", "its `GPSData` log, with `$V02`", [](Head head) { return has_any(head, {"$v02"}); },
     read_70mai},
    {"DJI subtitles", "an `.srt` with positions",
     [](Head head) {
       return has_any(head, {" --> "}) && has_any(head, {"latitude", "gps"}) && !has_any(head, {"<?xml"});
     },
     read_dji_subtitles},
    {"AndroSensor", "a table with `Time since start in ms`",
     [](Head head) { return has_any(head, {"time since start in ms"}); }, read_androsensor},
    {"SensorLog", "the iPhone app's table, with `_sinceReboot` or `_since1970` columns",
     [](Head head) {
       return has_any(head, {"timestamp_sincereboot", "timestamp_since1970"});
     },
     read_ios_sensorlog},
    {"table of fixes", "any other text, with a time, a latitude and a longitude",
     [](Head head) { return !has_any(head, {"<?xml"}) && !is_json(head); }, read_table_of_fixes},
}};

const TrackFormat* track_format_of(const Path& file) {
  std::string head = lower_case(read_head(file, 1 << 14));
  std::erase(head, '\0');  // Of UTF-16.
  const auto found = std::find_if(kTrackFormats.begin(), kTrackFormats.end(),
                                  [&](const TrackFormat& format) { return format.matches(head); });
  return found == kTrackFormats.end() ? nullptr : &*found;
}

TrackFile read_plain_track(const Path& file, Warnings& warnings) {
  const TrackFormat* format = track_format_of(file);
  if (format == nullptr)
    throw InputError(file, 0, "this XML or JSON is not GPX, or any other track that wayfix knows",
                     "Export the track as GPX");
  return {format->name, format->read(file, warnings)};
}

}  // namespace

std::span<const TrackFormat> track_formats() {
  return kTrackFormats;
}

bool is_track(const Path& file) {
  static const std::set<std::string> endings{".gpx", ".nmea", ".fit", ".tcx", ".kml", ".kmz", ".pos"};
  static const std::set<std::string> by_content{".txt", ".log", ".srt", ".json", ".geojson", ".gps"};
  const std::string name = lower_case(file.filename().string());
  const std::string ending =
      Path(name.ends_with(".gz") ? Path(name).stem() : Path(name)).extension().string();
  if (endings.contains(ending) || (name.find("gnss") != std::string::npos && ending == ".txt")) return true;
  std::error_code error;
  if (!by_content.contains(ending) || std::filesystem::file_size(file, error) == 0 || error) return false;
  const TrackFormat* format = track_format_of(file);
  return format != nullptr && format != &kTrackFormats.back();
}

TrackFile read_track_file(const Path& file, Warnings& warnings) {
  if (read_head(file, 2) != "\x1f\x8b") return read_plain_track(file, warnings);
  const TemporaryFolder folder;
  const Path plain = folder.path() / file.filename();
  unpack_gzip(file, plain);
  return read_plain_track(plain, warnings);
}

}  // namespace wayfix
