#include "io/writers/live_lines.hpp"

#include <fmt/format.h>

#include <chrono>

#include "core/geometry/units.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/text.hpp"
#include "io/writers/track_writers.hpp"

namespace wayfix {
namespace {

std::string sentence(const std::string& body) {
  unsigned sum = 0;
  for (const char c : body) sum ^= static_cast<unsigned char>(c);
  return fmt::format("${}*{:02X}\r\n", body, sum);
}

// Five decimals of a minute are 2 cm, and keep a sentence within NMEA's 82 characters.
std::string nmea_angle(double degrees, int digits, std::string_view sides) {
  constexpr std::int64_t kPerMinute = 100'000;
  const std::int64_t units = std::llround(std::abs(degrees) * 60 * kPerMinute);
  return fmt::format("{:0{}}{:02}.{:05},{}", units / (60 * kPerMinute), digits, units / kPerMinute % 60,
                     units % kPerMinute, sides[degrees < 0 ? 1 : 0]);
}

// The error ellipse's semi-axes and the bearing of the longer one, and the sigmas to the north and the east.
std::string gst_cells(const Eigen::Matrix2d& covariance) {
  const double mean = covariance.trace() / 2;
  const double half_difference = (covariance(1, 1) - covariance(0, 0)) / 2;
  const double spread = std::hypot(half_difference, covariance(0, 1));
  const double bearing_deg = std::atan2(covariance(0, 1), half_difference) / 2 / kDegree;
  return fmt::format("{:.2f},{:.2f},{:.1f},{:.2f},{:.2f}", std::sqrt(mean + spread),
                     std::sqrt(std::max(0.0, mean - spread)), std::fmod(bearing_deg + 180, 180),
                     std::sqrt(covariance(1, 1)), std::sqrt(covariance(0, 0)));
}

}  // namespace

std::string estimate_json(const Estimate& estimate) {
  const std::string table = estimates_csv({estimate});
  const std::vector<std::string_view> lines = split_lines(table);
  std::vector<std::string_view> keys;
  std::vector<std::string_view> cells;
  split_cells(lines[0], ',', keys);
  split_cells(lines[1], ',', cells);
  std::string text;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const bool is_word = !cells[i].empty() && (keys[i] == "status" || keys[i] == "lane_change");
    const std::string_view quote = is_word ? "\"" : "";
    text += fmt::format(R"({}"{}":{}{}{})", i == 0 ? '{' : ',', keys[i], quote,
                        is_word || parse_number(cells[i]) ? cells[i] : "null", quote);
  }
  return text + "}\n";
}

std::string estimate_nmea(const Estimate& estimate, double sea_level_m, std::optional<int> satellites) {
  using Hundredths = std::chrono::duration<std::int64_t, std::centi>;
  const std::chrono::sys_time<Hundredths> instant(
      std::chrono::round<Hundredths>(std::chrono::nanoseconds(estimate.timestamp_ns)));
  const auto day = std::chrono::floor<std::chrono::days>(instant);
  const std::chrono::year_month_day calendar(day);
  const std::int64_t of_day = (instant - day).count();
  const std::string time = fmt::format("{:02}{:02}{:02}.{:02}", of_day / 360'000, of_day / 6000 % 60,
                                       of_day / 100 % 60, of_day % 100);
  const std::string date = fmt::format("{:02}{:02}{:02}", unsigned{calendar.day()},
                                       unsigned{calendar.month()}, int{calendar.year()} % 100);
  if (!estimate.position || estimate.status == Status::kSearching)
    return sentence(fmt::format("GPGGA,{},,,,,0,00,,,M,,M,,", time)) +
           sentence(fmt::format("GPRMC,{},V,,,,,,,{},,,N", time, date)) +
           sentence(fmt::format("GPGST,{},,,,,,,", time));

  // A circular error's radius of 95% over that of 68%.
  constexpr double kRadiusRatio = 1.62;
  const bool is_coasting = estimate.status == Status::kCoasting;
  const std::string place = nmea_angle(estimate.position->latitude_deg, 2, "NS") + "," +
                            nmea_angle(estimate.position->longitude_deg, 3, "EW");
  // Navigation apps take their accuracy from the dilution, and some want four satellites before they show a
  // fix.
  const double dilution =
      std::clamp(estimate.radius_95_m / kRadiusRatio / accuracy_of_dilution(1).value(), 0.1, 99.9);
  return sentence(fmt::format("GPGGA,{},{},{},{:02},{:.1f},{:.1f},M,{:.1f},M,,", time, place,
                              is_coasting ? 6 : 1, std::clamp(satellites.value_or(4), 4, 99), dilution,
                              estimate.position->altitude_m - sea_level_m, sea_level_m)) +
         sentence(fmt::format("GPRMC,{},A,{},{:.2f},{},{},,,{}", time, place,
                              std::abs(estimate.speed_m_s) / kKnot, csv_cell(estimate.heading_deg, 1), date,
                              is_coasting ? 'E' : 'A')) +
         sentence(fmt::format("GPGST,{},,{},", time,
                              estimate.covariance_m2 ? gst_cells(*estimate.covariance_m2) : ",,,,"));
}

}  // namespace wayfix
