#include "io/support/written_time.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "io/support/gps_time.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz";

std::string_view take_run(std::string_view& text, std::string_view of) {
  const std::string_view run = text.substr(0, text.find_first_not_of(of));
  text.remove_prefix(run.size());
  return run;
}

// From 1, or 0.
int place_among(std::string_view word, std::initializer_list<std::string_view> names) {
  const auto found = std::ranges::find_if(
      names, [&](std::string_view name) { return word.size() >= 3 && name.starts_with(word); });
  return found == names.end() ? 0 : static_cast<int>(found - names.begin()) + 1;
}

using DateFields = std::array<std::string_view, 3>;

std::optional<DateFields> take_date_fields(std::string_view& text, DateOrder order) {
  std::string_view rest = text;
  if (const std::string_view digits = take_run(rest, kDigits); digits.size() >= 5) {
    // A time may follow in the same run. A spreadsheet drops a leading zero.
    const std::size_t length = digits.size() > 8 ? digits.size() - 6 : digits.size();
    if (length < 5 || length > 8) return std::nullopt;
    text.remove_prefix(length);
    const bool has_century_first = length == 8 && order == DateOrder::kYearFirst;
    const std::size_t last = length > 6 && !has_century_first ? 4 : 2;
    return DateFields{digits.substr(0, length - last - 2), digits.substr(length - last - 2, 2),
                      digits.substr(length - last, last)};
  }
  DateFields fields;
  for (std::string_view& field : fields) {
    take_run(text, " ,-/.:_");
    field = take_run(text, kDigits);
    if (field.empty()) field = take_run(text, kLetters);
    if (field.empty()) return std::nullopt;
  }
  return fields;
}

// As YYYY-MM-DD.
std::optional<std::string> take_date(std::string_view& text, DateOrder order) {
  if (std::string_view rest = text;
      place_among(take_run(rest, kLetters),
                  {"monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"}) > 0)
    text = rest;
  const std::optional<DateFields> fields = take_date_fields(text, order);
  if (!fields) return std::nullopt;
  const auto month_of = [](std::string_view word) {
    return place_among(word, {"january", "february", "march", "april", "may", "june", "july", "august",
                              "september", "october", "november", "december"});
  };
  const auto& [first, second, third] = *fields;
  if (month_of(first) > 0) {
    order = DateOrder::kMonthFirst;
  } else if (first.size() == 4) {
    order = DateOrder::kYearFirst;
  } else if (month_of(second) > 0) {
    order = DateOrder::kDayFirst;
  }
  const std::string_view year = order == DateOrder::kYearFirst ? first : third;
  const std::string_view month = order == DateOrder::kMonthFirst ? first : second;
  const std::string_view day = order == DateOrder::kYearFirst  ? third
                               : order == DateOrder::kDayFirst ? first
                                                               : second;
  // GPS began in 1980.
  const std::string_view century = year.size() > 2 ? "" : year.size() == 2 && year[0] >= '8' ? "19" : "20";
  return fmt::format("{}{:0>2}-{:0>2}-{:0>2}", century, year,
                     month_of(month) > 0 ? std::to_string(month_of(month)) : std::string(month), day);
}

// As hh:mm:ss.
std::optional<std::string> take_clock(std::string_view& text) {
  const std::string_view digits = take_run(text, kDigits);
  std::array<std::string, 3> fields{std::string(digits), "", "0"};
  if (digits.empty() || digits.size() > 6) return std::nullopt;
  if (text.size() > 1 && digits.size() <= 2 &&
      (text[0] == ':' || text[0] == '-' || (text[0] == '.' && std::ranges::count(text, '.') > 1))) {
    const char mark = text[0];
    for (std::size_t i = 1; i < 3 && text.starts_with(mark); ++i)
      fields[i] = take_run(text = text.substr(1), kDigits);
  } else {
    const std::string packed = fmt::format("{:0>6}", digits);
    fields = {packed.substr(0, 2), packed.substr(2, 2), packed.substr(4)};
  }
  std::string decimals;
  if (text.starts_with('.') || text.starts_with(',') || text.starts_with(':'))
    decimals = take_run(text = text.substr(1), kDigits);
  // Recent systems put a narrow no-break space before AM and PM.
  take_run(text, " \xe2\x80\xaf");
  int hour = std::stoi(fields[0]);
  for (const std::string_view half : {"am", "pm", "a.m.", "p.m."}) {
    if (!text.starts_with(half)) continue;
    text.remove_prefix(half.size());
    hour = hour > 12 ? hour : hour % 12 + (half[0] == 'p' ? 12 : 0);
  }
  return fmt::format("{:02}:{}:{:0>2}.{}0", hour, fields[1], fields[2], decimals);
}

}  // namespace

std::optional<WrittenTime> parse_written_time(std::string_view text, DateOrder order) {
  constexpr std::size_t kLongest = 80;
  if (text.size() > kLongest) return std::nullopt;
  const std::string lower = lower_case(trimmed(text));
  std::string_view rest = lower;
  const std::optional<std::string> date = take_date(rest, order);
  take_run(rest, " ,t_-");
  const std::optional<std::string> clock = date ? take_clock(rest) : std::nullopt;
  if (!date || !clock) return std::nullopt;
  std::string zone(trimmed(rest.substr(0, rest.find_first_of("(["))));
  const bool has_zone = !zone.empty();
  if (zone.starts_with("utc") || zone.starts_with("gmt")) zone.erase(0, 3);
  if (zone.size() == 2 || (zone.size() > 2 && zone[2] == ':')) zone.insert(1, "0");
  const std::optional<std::int64_t> time_ns = parse_date_time(*date + "T" + *clock + zone);
  return time_ns ? std::optional(WrittenTime{*time_ns, has_zone}) : std::nullopt;
}

std::optional<std::int64_t> parse_packed_clock(std::string_view text) {
  if (text.find_first_not_of("0123456789.,") != std::string_view::npos) return std::nullopt;
  const std::optional<WrittenTime> time = parse_written_time(fmt::format("1970-01-01 {}", text));
  return time && time->time_ns <= kNsPerDay ? std::optional(time->time_ns) : std::nullopt;
}

std::optional<std::int64_t> parse_spreadsheet_days(std::string_view text, std::size_t decimals) {
  constexpr double kDaysTo1970 = 25569;
  constexpr double kLastDay = 73000;  // In 2099.
  const std::optional<double> days = parse_number(text);
  if (!days || *days < 0 || *days > kLastDay) return std::nullopt;
  // Eight decimals hold a millisecond, and five a second.
  const double step_ms = std::pow(10.0, 8 - std::clamp(static_cast<int>(decimals), 5, 8));
  return std::llround(std::round((*days - kDaysTo1970) * 86'400'000 / step_ms) * step_ms) * 1'000'000;
}

std::optional<std::int64_t> parse_gps_week(std::string_view week, std::string_view of_week, int exponent) {
  constexpr std::int64_t kLastWeek = 5000;
  const std::optional<std::int64_t> weeks = parse_scaled(week, 0);
  const std::optional<std::int64_t> of_week_ns = parse_scaled(of_week, exponent);
  if (!weeks || !of_week_ns || *weeks <= 0 || *weeks > kLastWeek || *of_week_ns < 0 ||
      *of_week_ns > 7 * kNsPerDay)
    return std::nullopt;
  return kGpsEpochS * 1'000'000'000 + *weeks * 7 * kNsPerDay + *of_week_ns;
}

std::optional<std::int64_t> date_in_name(const Path& file) {
  const std::string stem = file.stem().string();
  const auto is_figure = [](char c) { return c >= '0' && c <= '9'; };
  for (std::size_t at = stem.find("20"); at != std::string::npos; at = stem.find("20", at + 1)) {
    if (at > 0 && is_figure(stem[at - 1])) continue;
    std::string d;
    std::copy_if(stem.begin() + static_cast<std::ptrdiff_t>(at), stem.end(), std::back_inserter(d),
                 is_figure);
    if (d.size() < 14) break;
    const auto date_ns =
        parse_date_time(fmt::format("{}-{}-{}T{}:{}:{}", d.substr(0, 4), d.substr(4, 2), d.substr(6, 2),
                                    d.substr(8, 2), d.substr(10, 2), d.substr(12, 2)));
    if (date_ns) return date_ns;
  }
  return std::nullopt;
}

std::int64_t nearest_zone_ns(std::int64_t lead_ns) {
  constexpr std::int64_t kQuarterNs = kNsPerDay / 96;
  return std::llround(static_cast<double>(lead_ns) / kQuarterNs) * kQuarterNs;
}

bool is_zone_near(std::int64_t zone_ns, double longitude_deg) {
  // Clocks run from an hour behind the sun to three ahead of it, as in western China and a Spanish summer.
  constexpr double kMostBehindH = 1.2;
  constexpr double kMostAheadH = 3.1;
  const double zone_h = 24 * static_cast<double>(zone_ns) / kNsPerDay;
  const double ahead_h = std::remainder(zone_h - longitude_deg / 15, 24);
  return std::abs(zone_h) <= 14 && ahead_h > -kMostBehindH && ahead_h < kMostAheadH;
}

}  // namespace wayfix
