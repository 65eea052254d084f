#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_readers.hpp"
#include "io/tracks/xml_track.hpp"

namespace wayfix {
namespace {

// GPX 1.1 leaves speed, course and accuracy to each maker's extensions, so they are looked for at any depth.
std::optional<StatedPoint> gpx_point(const pugi::xml_node& point, bool has_hdop_in_metres, SensorLog& log) {
  const auto number = [&](std::initializer_list<std::string_view> names) -> std::optional<double> {
    for (const std::string_view name : names) {
      if (const auto value = parse_number(text_below(point, name))) return value;
    }
    return std::nullopt;
  };
  const auto coordinate = [&](const char* name) {
    return stated_number(without_blanks(point.attribute(name).value()), name);
  };
  if (text_below(point, "fix") == "none") return std::nullopt;
  const std::optional<double> above_sea_m = number({"ele"});
  const std::optional<double> geoid_m = number({"geoidheight"});
  if (!log.geoid_m) log.geoid_m = geoid_m;
  GnssFix fix{0,
              {coordinate("lat"), coordinate("lon"),
               above_sea_m.value_or(0) + geoid_m.value_or(log.geoid_m.value_or(0))},
              above_sea_m.has_value(),
              if_above(number({"accuracy", "accuracy_horizontal", "hacc"}), 0),
              if_above(number({"accuracy_vertical", "vacc"}), 0),
              if_stated(number({"speed"})),
              if_stated(number({"course"}))};
  if (text_below(point, "fix") == "dgps") fix.type = FixType::kDifferential;
  fix.satellites = count_of_satellites(number({"sat"}));
  if (!fix.horizontal_accuracy_m)
    fix.horizontal_accuracy_m =
        has_hdop_in_metres ? if_above(number({"hdop"}), 0) : accuracy_of_dilution(number({"hdop"}));
  const pugi::xml_node time =
      point.find_child([](const pugi::xml_node& node) { return local_name(node) == "time"; });
  return StatedPoint{fix, stated_time(without_blanks(time.child_value()))};
}

}  // namespace

SensorLog read_gpx(const Path& file, Warnings& warnings) {
  const XmlTrack xml(file, "gpx", warnings);
  // These two apps write Android's accuracy there.
  const std::string creator = lower_case(xml.root().attribute("creator").value());
  const bool has_hdop_in_metres =
      creator.find("osmand") != std::string::npos || creator.find("locus") != std::string::npos;
  SensorLog log;
  TrackPoints points = xml.points();
  for (const std::string_view kind : {"trkpt", "wpt", "rtept"}) {
    for (const pugi::xml_node& point : xml.elements(kind))
      points.add(point.offset_debug(), [&] { return gpx_point(point, has_hdop_in_metres, log); });
    // Waypoints without times are places of interest, in no order.
    if (kind == "wpt" && !points.is_timed()) points.clear();
    if (!points.is_empty()) break;
  }
  log.gnss = points.finish(warnings);
  log.is_above_ellipsoid = log.geoid_m.has_value();
  return log;
}

}  // namespace wayfix
