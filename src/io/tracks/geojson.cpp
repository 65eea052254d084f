#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/json_track.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

using GeoJson = nlohmann::json;

// RFC 7946 has no times. These are the properties that togeojson, GDAL and the loggers use.
const GeoJson& geojson_times(const GeoJson& properties) {
  for (const char* name :
       {"coordTimes", "times", "timestamps", "time", "timestamp", "datetime", "Time", "Timestamp"}) {
    if (const GeoJson& found = member(properties, name); !found.is_null()) return found;
  }
  return member(member(properties, "coordinateProperties"), "times");
}

// ISO 8601, or Unix time in seconds or milliseconds.
std::optional<std::int64_t> geojson_time(const GeoJson& time) {
  constexpr double kMillisecondsFrom = 1e11;
  const std::string text = json_text(time);
  const std::optional<double> number = parse_number(text);
  return number ? parse_scaled(text, *number > kMillisecondsFrom ? 6 : 9) : stated_time(text);
}

std::optional<StatedPoint> geojson_point(const GeoJson& position, const GeoJson& time,
                                         const GeoJson& properties) {
  if (!position.is_array() || position.size() < 2)
    throw std::invalid_argument("a position is not a list of two or three numbers");
  const auto number = [&](std::size_t i, const char* what) {
    return stated_number(json_text(position[i]), what);
  };
  const bool has_altitude = position.size() > 2 && json_number(position[2]);
  GnssFix fix{0,
              {number(1, "latitude"), number(0, "longitude"), has_altitude ? number(2, "altitude") : 0},
              has_altitude};
  for (const char* name : {"accuracy", "horizontal_accuracy"}) {
    if (const auto accuracy_m = if_above(json_number(member(properties, name)), 0))
      fix.horizontal_accuracy_m = accuracy_m;
  }
  return StatedPoint{fix, geojson_time(time.is_null() && position.size() > 3 ? position[3] : time)};
}

// Lines may be nested in a list, and their times with them.
void add_geojson_line(const GeoJson& positions, const GeoJson& times,
                      TrackPoints& points) {  // NOLINT(misc-no-recursion): as deep as the JSON.
  const GeoJson none;
  for (std::size_t i = 0; positions.is_array() && i < positions.size(); ++i) {
    const GeoJson& position = positions[i];
    const GeoJson& time = times.is_array() && i < times.size() ? times[i] : none;
    if (position.is_array() && !position.empty() && position[0].is_array()) {
      add_geojson_line(position, time, points);
    } else {
      points.add(0, [&] { return geojson_point(position, time, none); });
    }
  }
}

}  // namespace

SensorLog read_geojson(const Path& file, Warnings& warnings) {
  const GeoJson root = read_json(file);
  TrackPoints lines(file, "");
  TrackPoints places(file, "");
  const auto add = [&](const GeoJson& feature) {
    const GeoJson& geometry = feature.contains("geometry") ? member(feature, "geometry") : feature;
    const GeoJson& properties = member(feature, "properties");
    const GeoJson& coordinates = member(geometry, "coordinates");
    const std::string type = json_text(member(geometry, "type"));
    if (type == "LineString" || type == "MultiLineString")
      add_geojson_line(coordinates, geojson_times(properties), lines);
    if (type == "Point" && !geojson_times(properties).is_null())
      places.add(0, [&] { return geojson_point(coordinates, geojson_times(properties), properties); });
  };
  add(root);
  for (const GeoJson& feature : member(root, "features")) add(feature);
  return {.gnss = (lines.is_timed() || places.is_empty() ? lines : places).finish(warnings),
          .is_above_ellipsoid = true};
}

}  // namespace wayfix
