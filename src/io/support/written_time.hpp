#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "io/support/input_error.hpp"

namespace wayfix {

inline constexpr std::int64_t kNsPerDay = 86'400'000'000'000;

/// Which field of a date such as 05/04/24 is which.
enum class DateOrder : std::uint8_t { kDayFirst, kMonthFirst, kYearFirst };

struct WrittenTime {
  /// Since 1970: in UTC if it has a zone, and else on the clock that wrote it.
  std::int64_t time_ns = 0;
  bool has_zone = false;
};

/// A date and a time of day as people and loggers write them: with any separators, a month's English name, AM
/// or PM, no seconds, packed digits, and a zone as Z, UTC, GMT or an offset. The order counts only where the
/// text itself does not show it.
std::optional<WrittenTime> parse_written_time(std::string_view text, DateOrder order = DateOrder::kYearFirst);

/// hhmmss with any decimals and perhaps without its leading zeros, as the time since midnight.
std::optional<std::int64_t> parse_packed_clock(std::string_view text);

/// A spreadsheet's days since 1899-12-30, rounded to what their decimals can hold.
std::optional<std::int64_t> parse_spreadsheet_days(std::string_view text, std::size_t decimals);

/// GPS's week and its second, on GPS time since 1970.
std::optional<std::int64_t> parse_gps_week(std::string_view week, std::string_view of_week, int exponent = 9);

/// Such as 2024_0513_100000_F.MP4 or NO20240513-100000-000001F.MP4.
std::optional<std::int64_t> date_in_name(const Path& file);

/// The lead of a local clock on UTC, rounded to a zone's quarter of an hour.
std::int64_t nearest_zone_ns(std::int64_t lead_ns);

/// Whether a country at this longitude may keep that zone.
bool is_zone_near(std::int64_t zone_ns, double longitude_deg);

}  // namespace wayfix
