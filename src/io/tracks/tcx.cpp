#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_readers.hpp"
#include "io/tracks/xml_track.hpp"

namespace wayfix {

SensorLog read_tcx(const Path& file, Warnings& warnings) {
  const XmlTrack xml(file, "TrainingCenterDatabase", warnings);
  TrackPoints points = xml.points();
  for (const pugi::xml_node& point : xml.elements("Trackpoint")) {
    points.add(point.offset_debug(), [&]() -> std::optional<StatedPoint> {
      const auto number = [&](const char* name) { return stated_number(text_below(point, name), name); };
      if (text_below(point, "LatitudeDegrees").empty()) return std::nullopt;
      const std::optional<double> altitude_m = parse_number(text_below(point, "AltitudeMeters"));
      GnssFix fix{0,
                  {number("LatitudeDegrees"), number("LongitudeDegrees"), altitude_m.value_or(0)},
                  altitude_m.has_value()};
      fix.speed_m_s = if_stated(parse_number(text_below(point, "Speed")));
      return StatedPoint{fix, stated_time(text_below(point, "Time"))};
    });
  }
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
