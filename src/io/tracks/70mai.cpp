#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {

// "$V02" begins each drive. A row has the time, A for a fix, the latitude, the longitude, the course and the
// speed in hundredths, three accelerations, and the clip that was being written.
SensorLog read_70mai(const Path& file, Warnings& warnings) {
  constexpr std::size_t kClipColumn = 9;
  const std::string text = read_text(file);
  SensorLog log;
  TrackPoints points(file, text);
  std::vector<std::string_view> cells;
  for (const std::string_view line : whole_lines(text, file, warnings)) {
    if (line.starts_with('$') || trimmed(line).empty()) continue;
    split_cells(line, ',', cells);
    cells.resize(kClipColumn + 1);
    points.add(line.data() - text.data(), [&]() -> std::optional<StatedPoint> {
      const std::optional<std::int64_t> time_ns = parse_scaled(cells[0], 9);
      if (!time_ns) throw std::invalid_argument(excerpt(cells[0]) + " is not a time");
      // Until the first fix the time is not the satellites'.
      if (cells[1] != "A") {
        log.clip_starts_ns.emplace(lower_case(Path(cells[kClipColumn]).stem().string()), 0);
        return std::nullopt;
      }
      log.clip_starts_ns.emplace(lower_case(Path(cells[kClipColumn]).stem().string()), *time_ns);
      GnssFix fix{0, {stated_number(cells[2], "latitude"), stated_number(cells[3], "longitude"), 0}, false};
      fix.bearing_deg = if_stated(stated_number(cells[4], "course") / 100);
      fix.speed_m_s = if_stated(stated_number(cells[5], "speed") / 100);
      return StatedPoint{fix, time_ns};
    });
  }
  std::erase_if(log.clip_starts_ns, [](const auto& start) { return start.second == 0; });
  log.gnss = points.finish(warnings);
  return log;
}

}  // namespace wayfix
