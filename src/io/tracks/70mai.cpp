#include <algorithm>
#include <utility>

#include "core/geometry/units.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

// "$V02" begins each drive. A row has the time, A for a fix, the latitude, the longitude, the course and the
// speed in hundredths, three accelerations, and the clip that was being written. Other models write a date, a
// letter, A for a fix, the speed with its unit, the latitude, the longitude, a number and the clip.

namespace wayfix {
namespace {

// The firmware takes the satellites' UTC for China's time, so its count of seconds is this far behind.
constexpr std::int64_t k70maiBehindNs = kNsPerDay / 3;

struct DashcamRow {
  std::string_view line;
  std::vector<std::string_view> cells;
  std::optional<std::int64_t> time_ns;
  bool is_dated = false;

  [[nodiscard]] bool has_fix() const { return cells[is_dated ? 2 : 1] == "A"; }
  [[nodiscard]] std::string clip() const { return lower_case(Path(cells[is_dated ? 7 : 9]).stem().string()); }
};

DashcamRow dashcam_row(std::string_view line) {
  DashcamRow row{line};
  split_cells(line, ',', row.cells);
  row.cells.resize(10);
  row.time_ns = parse_date_time(row.cells[0]);
  row.is_dated = row.time_ns.has_value();
  if (const auto count_ns = parse_scaled(row.cells[0], 9)) row.time_ns = *count_ns + k70maiBehindNs;
  return row;
}

// Until its clock is set the camera counts from 1970, and its fixes are good. They lead up to the first dated
// row of their drive, a second apart.
void date_early_rows(std::vector<DashcamRow>& rows) {
  for (std::size_t i = rows.size(); i-- > 1;) {
    if (rows[i].time_ns > kEraBeginsNs && rows[i - 1].time_ns && rows[i - 1].time_ns < kEraBeginsNs)
      rows[i - 1].time_ns = rows[i].time_ns.value() - to_nanoseconds(1);
  }
}

StatedPoint dashcam_point(const DashcamRow& row) {
  const std::vector<std::string_view>& cells = row.cells;
  const std::size_t at = row.is_dated ? 4 : 2;
  GnssFix fix{0, {stated_number(cells[at], "latitude"), stated_number(cells[at + 1], "longitude"), 0}, false};
  if (!row.is_dated) fix.bearing_deg = if_stated(stated_number(cells[4], "course") / 100);
  fix.speed_m_s =
      if_stated(row.is_dated ? stated_number(cells[3].substr(0, cells[3].find('k')), "speed") / 3.6
                             : stated_number(cells[5], "speed") / 100);
  return {fix, row.time_ns};
}

// A clip begins with its first row, unless the log was silent until then. Its name has its start in local
// time.
std::int64_t clip_start_ns(const DashcamRow& first, std::optional<std::int64_t> before_ns) {
  const std::int64_t time_ns = first.time_ns.value();
  const std::optional<std::int64_t> named_ns = date_in_name(first.clip());
  if (!named_ns || before_ns > time_ns - to_nanoseconds(3)) return time_ns;
  return std::min(time_ns, *named_ns - nearest_zone_ns(*named_ns - time_ns));
}

}  // namespace

SensorLog read_70mai(const Path& file, Warnings& warnings) {
  const std::string text = read_text(file);
  std::vector<DashcamRow> rows;
  for (const std::string_view line : whole_lines(text, file, warnings)) {
    if (!trimmed(line).empty()) rows.push_back(dashcam_row(line));
  }
  date_early_rows(rows);
  SensorLog log;
  TrackPoints points(file, text);
  std::optional<std::int64_t> before_ns;
  for (const DashcamRow& row : rows) {
    if (row.line.starts_with('$')) continue;
    points.add(row.line.data() - text.data(), [&]() -> std::optional<StatedPoint> {
      if (!row.time_ns) throw std::invalid_argument(excerpt(row.cells[0]) + " is not a time");
      if (!row.has_fix() || row.time_ns < kEraBeginsNs) return std::nullopt;
      log.clip_starts_ns.emplace(row.clip(), clip_start_ns(row, std::exchange(before_ns, row.time_ns)));
      return dashcam_point(row);
    });
  }
  log.gnss = points.finish(warnings);
  return log;
}

}  // namespace wayfix
