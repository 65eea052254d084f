#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/json_track.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// "48.1°, 11.5°" on Android, and "geo:48.1,11.5" on iOS.
GnssFix timeline_place(std::string text) {
  std::erase_if(text,
                [](char c) { return std::string_view("0123456789.,-").find(c) == std::string_view::npos; });
  std::vector<std::string_view> cells;
  split_cells(text, ',', cells);
  cells.resize(2);
  return {0, {stated_number(cells[0], "latitude"), stated_number(cells[1], "longitude"), 0}, false};
}

// Takeout has written negative degrees as unsigned.
double timeline_degrees(const nlohmann::json& value, const char* what) {
  const double units = stated_number(json_text(value), what);
  return (units > 1.8e9 ? units - 4294967296.0 : units) / 1e7;
}

StatedPoint timeline_fix(const nlohmann::json& record) {
  const auto number = [&](const char* name, const char* other) {
    return json_number(member(record, record.contains(name) ? name : other));
  };
  const bool is_short = record.contains("latE7");
  GnssFix fix =
      record.contains("LatLng")
          ? timeline_place(json_text(record["LatLng"]))
          : GnssFix{0,
                    {timeline_degrees(member(record, is_short ? "latE7" : "latitudeE7"), "latitude"),
                     timeline_degrees(member(record, is_short ? "lngE7" : "longitudeE7"), "longitude"), 0}};
  fix.has_altitude = number("altitude", "altitudeMeters").has_value();
  fix.position.altitude_m = number("altitude", "altitudeMeters").value_or(0);
  fix.horizontal_accuracy_m = if_above(number("accuracy", "accuracyMeters"), 0);
  return {fix, record.contains("timestampMs") ? parse_scaled(json_text(record["timestampMs"]), 6)
                                              : stated_time(json_text(member(record, "timestamp")))};
}

StatedPoint path_point(const nlohmann::json& point, const nlohmann::json& segment) {
  constexpr double kLongestMinutes = 1e6;
  const double minutes = std::clamp(
      json_number(member(point, "durationMinutesOffsetFromStartTime")).value_or(0), 0.0, kLongestMinutes);
  const std::optional<std::int64_t> time_ns =
      stated_time(json_text(point.contains("time") ? point["time"] : member(segment, "startTime")));
  return {timeline_place(json_text(member(point, "point"))),
          time_ns ? std::optional(*time_ns + std::llround(60e9 * minutes)) : std::nullopt};
}

}  // namespace

// An export holds years, so each record is dropped as soon as it has been read.
SensorLog read_timeline(const Path& file, Warnings& warnings) {
  TrackPoints records(file, "");
  TrackPoints paths(file, "");
  read_json(file, [&](int depth, nlohmann::json::parse_event_t event, const nlohmann::json& value) {
    if (event != nlohmann::json::parse_event_t::object_end) return true;
    if ((value.contains("latitudeE7") || value.contains("latE7") || value.contains("LatLng")) &&
        (value.contains("timestamp") || value.contains("timestampMs"))) {
      records.add(0, [&] { return timeline_fix(value); });
      return false;
    }
    for (const nlohmann::json& point : member(value, "timelinePath"))
      paths.add(0, [&] { return path_point(point, value); });
    return depth == 0 || !value.contains("startTime");
  });
  // A phone keeps its raw fixes for a month, and the coarser paths for good.
  std::vector<GnssFix> fixes =
      records.is_empty() && !paths.is_empty() ? std::vector<GnssFix>() : records.finish(warnings);
  if (!paths.is_empty()) {
    std::vector<GnssFix> earlier = paths.finish(warnings);
    std::erase_if(earlier, [&](const GnssFix& fix) {
      return !fixes.empty() && fix.timestamp_ns >= fixes[0].timestamp_ns;
    });
    fixes.insert(fixes.begin(), earlier.begin(), earlier.end());
  }
  return {.gnss = std::move(fixes), .is_above_ellipsoid = true};
}

}  // namespace wayfix
