#include <deque>
#include <utility>
#include "io/support/text.hpp"
#include "io/tracks/track_readers.hpp"
#include "io/tracks/xml_track.hpp"

namespace wayfix {
namespace {

// Longitude, latitude and perhaps the altitude, which is 0 in a line that is laid on the ground.
std::optional<StatedPoint> kml_point(std::string_view tuple, char separator, std::string_view time) {
  if (tuple.empty()) return std::nullopt;
  std::vector<std::string_view> cells;
  split_cells(tuple, separator, cells);
  cells.resize(3);
  const double altitude_m = parse_number(cells[2]).value_or(0);
  return StatedPoint{{0,
                      {stated_number(cells[1], "latitude"), stated_number(cells[0], "longitude"), altitude_m},
                      altitude_m != 0},
                     stated_time(time)};
}

// The nth `when` belongs to the nth `coord`, whether they alternate or come in two lists.
void add_kml_tracks(const XmlTrack& xml, TrackPoints& points) {
  pugi::xml_node track;
  std::deque<std::string_view> times;
  for (const pugi::xml_node& place : xml.elements("coord")) {
    if (std::exchange(track, place.parent()) != place.parent()) {
      times.clear();
      for (const pugi::xml_node& child : track) {
        if (local_name(child) == "when") times.push_back(without_blanks(child.child_value()));
      }
    }
    if (times.empty()) times.emplace_back();
    points.add(place.offset_debug(),
               [&] { return kml_point(without_blanks(place.child_value()), ' ', times.front()); });
    times.pop_front();
  }
}

void add_kml_placemarks(const XmlTrack& xml, TrackPoints& points) {
  for (const pugi::xml_node& point : xml.elements("Point")) {
    const pugi::xml_node stamp =
        point.parent().find_child([](const pugi::xml_node& node) { return local_name(node) == "TimeStamp"; });
    if (stamp.empty()) continue;
    points.add(point.offset_debug(),
               [&] { return kml_point(text_below(point, "coordinates"), ',', text_below(stamp, "when")); });
  }
}

void add_kml_lines(const XmlTrack& xml, TrackPoints& points) {
  for (const pugi::xml_node& line : xml.elements("LineString")) {
    for (std::string_view rest = text_below(line, "coordinates"); !rest.empty();) {
      const std::string_view tuple = rest.substr(0, rest.find_first_of(" \t\r\n"));
      points.add(line.offset_debug(), [&] { return kml_point(tuple, ',', ""); });
      rest = without_blanks(rest.substr(tuple.size()));
    }
  }
}

}  // namespace

SensorLog read_kml(const Path& file, Warnings& warnings) {
  const XmlTrack xml(file, "kml", warnings);
  TrackPoints points = xml.points();
  for (const auto add : {add_kml_tracks, add_kml_placemarks, add_kml_lines}) {
    if (points.is_empty()) add(xml, points);
  }
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
