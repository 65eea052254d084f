#include <algorithm>

#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// "File created on 13/05/2024 at 10:00:00", or with "@" and no seconds.
std::optional<WrittenTime> vbox_created(std::string line) {
  constexpr std::string_view kLead = "file created on ";
  if (!line.starts_with(kLead)) return std::nullopt;
  for (const std::string_view word : {" at ", " @ "}) {
    if (const std::size_t at = line.find(word); at != std::string::npos) line.replace(at, word.size(), " ");
  }
  return parse_written_time(line.substr(kLead.size()), DateOrder::kDayFirst);
}

// Places are in minutes, with the west positive. The satellites' count has flags from 64 up.
std::optional<StatedPoint> vbox_point(const std::vector<std::string_view>& names,
                                      const std::vector<std::string_view>& cells, std::int64_t& last_ns) {
  const auto cell = [&](std::string_view name) {
    const auto index = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
    return index < std::min(names.size(), cells.size()) ? cells[index] : "";
  };
  const double satellites = std::fmod(parse_number(cell("sats")).value_or(-1), 64);
  if (satellites == 0) return std::nullopt;
  const std::optional<std::int64_t> of_day_ns = parse_packed_clock(cell("time"));
  if (!of_day_ns) throw std::invalid_argument(excerpt(cell("time")) + " is not a time");
  // The time of day is UTC's, and its day is the one nearest to the time before it.
  last_ns = *of_day_ns + kNsPerDay * std::clamp<std::int64_t>(
                                         (last_ns - *of_day_ns + kNsPerDay / 2) / kNsPerDay, 0, 50'000);
  const std::optional<double> height = parse_number(cell("height"));
  GnssFix fix{0,
              {stated_number(cell("lat"), "latitude") / 60, -stated_number(cell("long"), "longitude") / 60,
               height.value_or(0)},
              height.has_value()};
  if (const auto km_h = if_stated(parse_number(cell("velocity")))) fix.speed_m_s = *km_h / 3.6;
  fix.bearing_deg = if_stated(parse_number(cell("heading")));
  fix.satellites = count_of_satellites(satellites);
  return StatedPoint{fix, last_ns};
}

}  // namespace

SensorLog read_vbox(const Path& file, Warnings& warnings) {
  const std::string text = lower_case(read_text(file));
  TrackPoints points(file, text);
  std::int64_t last_ns = 0;
  std::string_view section;
  std::vector<std::string_view> names;
  std::vector<std::string_view> cells;
  for (const std::string_view line : whole_lines(text, file, warnings)) {
    if (trimmed(line).empty()) continue;
    if (line.starts_with('[')) {
      section = trimmed(line);
    } else if (section.empty()) {
      last_ns = vbox_created(std::string(line)).value_or(WrittenTime{last_ns}).time_ns;
    } else if (section == "[column names]") {
      split_cells(line, ' ', names);
    } else if (section == "[data]") {
      split_cells(line, ' ', cells);
      points.add(line.data() - text.data(), [&] { return vbox_point(names, cells, last_ns); });
    }
  }
  return {{}, points.finish(warnings)};
}

}  // namespace wayfix
