#include <fmt/format.h>
#include <GeographicLib/Geocentric.hpp>
#include <cmath>
#include "core/geometry/units.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/gps_time.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

namespace wayfix {
namespace {

// What the comments say of the rows. Those are: two cells of time, the place, Q, the satellites, three
// sigmas, three covariances, the age, the ratio, and perhaps the velocity.
struct SolutionLayout {
  enum Place { kDegrees, kSexagesimal, kEcef, kBaseline };
  Place place = kDegrees;
  bool is_gps_time = true;
  std::int64_t zone_ns = 0;
  bool is_above_ellipsoid = true;

  void read_comment(const std::string& line) {
    constexpr std::int64_t kJapanNs = 9 * 3'600'000'000'000;
    const auto has = [&](const char* text) { return line.find(text) != std::string::npos; };
    if (has("/geodetic")) is_above_ellipsoid = false;
    if (!has("latitude(") && !has("-ecef(") && !has("-baseline(")) return;
    place = has("-ecef(")        ? kEcef
            : has("-baseline(")  ? kBaseline
            : has("latitude(d'") ? kSexagesimal
                                 : kDegrees;
    is_gps_time = !has("utc") && !has("jst");
    zone_ns = has("jst") ? kJapanNs : 0;
  }
};

// A date and a time of day, or GPS's week and its second.
std::int64_t solution_time_ns(std::string_view first, std::string_view second, const SolutionLayout& layout) {
  const std::optional<std::int64_t> of_week_ns = parse_gps_week(first, second);
  const std::int64_t time_ns =
      of_week_ns ? *of_week_ns : stated_time(fmt::format("{} {}", first, second)).value();
  return layout.is_gps_time ? utc_of_gps_time(time_ns) : time_ns - layout.zone_ns;
}

std::optional<StatedPoint> solution_point(std::vector<std::string_view>& cells,
                                          const SolutionLayout& layout) {
  constexpr std::array kTypes{FixType::kRtkFixed,     FixType::kRtkFloat,   FixType::kDifferential,
                              FixType::kDifferential, FixType::kAutonomous, FixType::kUnknown};
  // The radius that holds 68% of a round error, over the root of both variances.
  constexpr double kRadius68 = 1.07;
  cells.resize(std::max<std::size_t>(cells.size(), 24));
  std::size_t at = 2;
  const auto next = [&](const char* what) { return stated_number(cells[at++], what); };
  const auto angle = [&](const char* what) {
    const double degrees = next(what);
    if (layout.place != SolutionLayout::kSexagesimal) return degrees;
    const double minutes = next(what);
    return degrees + std::copysign(minutes / 60 + next(what) / 3600, degrees);
  };
  GnssFix fix{0, {angle("latitude"), angle("longitude"), next("height")}};
  const double quality = next("quality");
  if (quality < 1 || quality > kTypes.size()) return std::nullopt;
  fix.type = kTypes[static_cast<std::size_t>(quality) - 1];
  fix.satellites = count_of_satellites(parse_number(cells[at]));
  const auto sigma = [&](std::size_t axis) { return parse_number(cells[at + 1 + axis]).value_or(0); };
  fix.horizontal_accuracy_m = if_above(kRadius68 * std::hypot(sigma(0), sigma(1)), 0);
  fix.vertical_accuracy_m = if_above(sigma(2), 0);
  const std::optional<double> north = parse_number(cells[at + 9]);
  const std::optional<double> east = parse_number(cells[at + 10]);
  if (Geodetic& place = fix.position; layout.place == SolutionLayout::kEcef) {
    GeographicLib::Geocentric::WGS84().Reverse(place.latitude_deg, place.longitude_deg, place.altitude_m,
                                               place.latitude_deg, place.longitude_deg, place.altitude_m);
  } else if (north && east && (*north != 0 || *east != 0)) {
    fix.speed_m_s = std::hypot(*north, *east);
    fix.bearing_deg = std::atan2(*east, *north) / kDegree;
  }
  return StatedPoint{fix, solution_time_ns(cells[0], cells[1], layout)};
}

}  // namespace

SensorLog read_rtklib(const Path& file, Warnings& warnings) {
  std::string text = read_text(file);
  std::replace_if(
      text.begin(), text.end(), [](char c) { return c == ',' || c == ';'; }, ' ');
  SolutionLayout layout;
  TrackPoints points(file, text);
  std::vector<std::string_view> cells;
  for (const std::string_view line : whole_lines(text, file, warnings)) {
    if (line.starts_with('%')) layout.read_comment(lower_case(line));
    if (line.starts_with('%') || trimmed(line).empty()) continue;
    if (layout.place == SolutionLayout::kBaseline)
      throw InputError(file, 0, "the solution is a baseline, not a place on the Earth",
                       "Write it as latitude, longitude and height");
    split_cells(line, ' ', cells);
    points.add(line.data() - text.data(), [&] { return solution_point(cells, layout); });
  }
  return {.gnss = points.finish(warnings), .is_above_ellipsoid = layout.is_above_ellipsoid};
}

}  // namespace wayfix
