#include "io/tracks/track_file.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <array>
#include <set>

#include "io/support/archive.hpp"
#include "io/support/text.hpp"
#include "io/support/track_sense.hpp"
#include "io/tracks/sensor_tables.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {

namespace {

bool has_any(const std::string& head, std::initializer_list<const char*> texts) {
  return std::any_of(texts.begin(), texts.end(),
                     [&](const char* text) { return head.find(text) != std::string::npos; });
}

bool is_json(const std::string& head) {
  const std::size_t first = head.find_first_not_of(" \t\r\n\xef\xbb\xbf\xfe\xff");
  return first != std::string::npos && (head[first] == '{' || head[first] == '[');
}

// A date with slashes, a time, and thirteen numbers or more, all apart by blanks.
bool is_bare_solution(const std::string& head) {
  std::vector<std::string_view> cells;
  split_cells(std::string_view(head).substr(0, head.find_first_of("\r\n")), ' ', cells);
  return cells.size() >= 15 && cells[0].find('/') == 4 && cells[1].find(':') == 2 &&
         std::all_of(cells.begin() + 2, cells.end(),
                     [](std::string_view cell) { return parse_number(cell).has_value(); });
}

using Head = const std::string&;

constexpr std::array<TrackFormat, 19> kTrackFormats{{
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
    {"Google Timeline", "JSON with `latitudeE7`, `timelinePath` or `rawSignals`",
     [](Head head) {
       return is_json(head) && has_any(head, {"\"latitudee7\"", "\"timelinepath\"", "\"semanticsegments\"",
                                              "\"rawsignals\"", "\"timelineobjects\"", "\"topcandidate\""});
     },
     read_timeline},
    {"OwnTracks", "its `.rec` or JSON, with `_type` and `tst`",
     [](Head head) { return has_any(head, {"\"_type\""}) && has_any(head, {"\"tst\""}); }, read_owntracks},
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
    {"UBX", "u-blox's binary messages, with or without NMEA between them",
     [](Head head) {
       return has_any(head, {"\xb5\x62\x01", "\xb5\x62\x02", "\xb5\x62\x10"});
     },
     read_ubx},
    {"NMEA", "sentences of GGA, GNS, RMC or GLL",
     [](Head head) {
       return has_any(head, {"$"}) && has_any(head, {"gga,", "gns,", "rmc,", "gll,", "gsv,"});
     },
     read_nmea},
    {"RTKLIB", "a `.pos` with its header, or Emlid's `.LLH` without one",
     [](Head head) {
       return (head.starts_with('%') && has_any(head, {"latitude(", "-ecef(", "-baseline("})) ||
              is_bare_solution(head);
     },
     read_rtklib},
    {"OziExplorer", "a `.plt`, by its first lines",
     [](Head head) {
       return has_any(head, {"oziexplorer track point", "geolife trajectory"});
     },
     read_plt},
    {"VBOX", "a `.vbo`, with its `[column names]`",
     [](Head head) { return has_any(head, {"[column names]"}); }, read_vbox},
    {"70mai", "its `GPSData` log, with `$V02` or the names of clips",
     [](Head head) {
       return has_any(head, {"$v02"}) ||
              (has_any(head, {",a,"}) && has_any(head, {"km/h,"}) && has_any(head, {".mp4"}));
     },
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
  SensorLog log = format->read(file, warnings);
  if (const char* why = why_no_vehicle_drove(log.gnss))
    throw InputError(
        file, 0,
        fmt::format("read as {}, {}, so this is a layout that wayfix does not know", format->name, why),
        "Export the track as GPX");
  return {format->name, std::move(log)};
}

}  // namespace

std::span<const TrackFormat> track_formats() {
  return kTrackFormats;
}

bool is_track(const Path& file) {
  static const std::set<std::string> endings{".gpx", ".nmea", ".fit", ".tcx", ".kml", ".kmz",
                                             ".pos", ".llh",  ".plt", ".vbo", ".ubx"};
  static const std::set<std::string> by_content{".txt",     ".log", ".srt", ".json",
                                                ".geojson", ".gps", ".rec", ".jsonl"};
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
