#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {

// Six lines of header, with the datum in the second. A row has the latitude, the longitude, 1 at a break, the
// altitude in feet, and a spreadsheet's days in UTC.
SensorLog read_plt(const Path& file, Warnings& warnings) {
  constexpr std::size_t kHeaderLines = 6;
  constexpr double kNoAltitude = -777;
  constexpr double kFootM = 0.3048;
  const std::string text = read_text(file);
  const std::vector<std::string_view> lines = whole_lines(text, file, warnings);
  if (lines.size() > 1 && !lower_case(lines[1]).starts_with("wgs 84"))
    throw InputError(file, 2, "the datum is " + excerpt(lines[1]), "Export the track in WGS 84");
  TrackPoints points(file, text);
  std::vector<std::string_view> cells;
  for (std::size_t i = kHeaderLines; i < lines.size(); ++i) {
    if (trimmed(lines[i]).empty()) continue;
    split_cells(lines[i], ',', cells);
    cells.resize(5);
    points.add(lines[i].data() - text.data(), [&] {
      const double feet = parse_number(cells[3]).value_or(kNoAltitude);
      const bool has_altitude = feet != kNoAltitude;
      return StatedPoint{{0,
                          {stated_number(cells[0], "latitude"), stated_number(cells[1], "longitude"),
                           has_altitude ? feet * kFootM : 0},
                          has_altitude},
                         parse_number(cells[4]) > 0
                             ? parse_spreadsheet_days(cells[4], cells[4].size() - cells[4].find('.') - 1)
                             : std::nullopt};
    });
  }
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
