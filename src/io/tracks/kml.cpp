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

// The points of a line whose placemark has a start and an end are taken to be evenly spread over that time.
void add_kml_lines(const XmlTrack& xml, TrackPoints& points) {
  for (const pugi::xml_node& line : xml.elements("LineString")) {
    pugi::xml_node placemark = line.parent();
    if (local_name(placemark) == "MultiGeometry" && placemark.first_child() == placemark.last_child())
      placemark = placemark.parent();
    const pugi::xml_node span =
        placemark.find_child([](const pugi::xml_node& node) { return local_name(node) == "TimeSpan"; });
    const std::optional<std::int64_t> begin_ns = parse_date_time(text_below(span, "begin"));
    const std::optional<std::int64_t> end_ns = parse_date_time(text_below(span, "end"));
    std::vector<std::string_view> tuples;
    // Comments may cut the text into parts.
    for (const pugi::xml_node& part :
         line.find_child([](const pugi::xml_node& node) { return local_name(node) == "coordinates"; })) {
      for (std::string_view rest = without_blanks(part.value()); !rest.empty();
           rest = without_blanks(rest.substr(tuples.back().size())))
        tuples.push_back(rest.substr(0, rest.find_first_of(" \t\r\n")));
    }
    for (std::size_t i = 0; i < tuples.size(); ++i) {
      points.add(line.offset_debug(), [&] {
        StatedPoint point = kml_point(tuples[i], ',', "").value();
        if (begin_ns && end_ns > begin_ns)
          point.time_ns = *begin_ns + std::llround(static_cast<double>(end_ns.value() - *begin_ns) *
                                                   static_cast<double>(i) /
                                                   std::max(1.0, static_cast<double>(tuples.size()) - 1));
        return point;
      });
    }
  }
}

}  // namespace

SensorLog read_kml(const Path& file, Warnings& warnings) {
  const XmlTrack xml(file, "kml", warnings);
  TrackPoints points = xml.points();
  for (const auto add : {add_kml_tracks, add_kml_placemarks, add_kml_lines}) {
    if (!points.is_empty()) break;
    add(xml, points);
    if (add == add_kml_lines && points.is_timed())
      warnings.push_back(file.string() +
                         ": a line has only the times of its start and its end, so its points are spread "
                         "evenly between them.");
  }
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
