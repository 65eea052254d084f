#include <fmt/format.h>

#include <utility>

#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/gps_time.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/tracks/track_points.hpp"
#include "io/tracks/track_readers.hpp"

// By u-blox's interface descriptions.

namespace wayfix {
namespace {

constexpr std::string_view kUbxSync = "\xb5\x62";
constexpr std::size_t kUbxHeader = 6;

// The bytes of the whole message that `bytes` begins with, or 0. Its checksum is Fletcher's.
std::size_t ubx_message_size(std::string_view bytes) {
  // The longest is of the raw measurements of 255 signals.
  constexpr std::size_t kLongestPayload = 8176;
  const std::size_t end = kUbxHeader + number_at<std::uint16_t>(bytes, 4);
  if (!bytes.starts_with(kUbxSync) || end > kUbxHeader + kLongestPayload || end + 2 > bytes.size()) return 0;
  std::uint8_t sum = 0;
  std::uint8_t sum_of_sums = 0;
  for (const char byte : bytes.substr(2, end - 2)) sum_of_sums += sum += static_cast<std::uint8_t>(byte);
  return number_at<std::uint8_t>(bytes, end) == sum && number_at<std::uint8_t>(bytes, end + 1) == sum_of_sums
             ? end + 2
             : 0;
}

// Longitude, latitude, the two heights and the two accuracies follow one another in both messages.
GnssFix ubx_place(std::string_view payload, std::size_t at) {
  const auto whole = [&](std::size_t offset) {
    return static_cast<double>(number_at<std::int32_t>(payload, at + offset));
  };
  return {0,
          {whole(4) / 1e7, whole(0) / 1e7, whole(8) / 1e3},
          true,
          if_above(whole(16) / 1e3, 0),
          if_above(whole(20) / 1e3, 0)};
}

// Type 1 is dead reckoning, and 5 gives only the time.
bool is_ubx_fix(int type, unsigned flags) {
  return type >= 2 && type <= 4 && (flags & 1U) != 0;
}

std::optional<StatedPoint> nav_pvt_point(std::string_view payload) {
  const auto byte = [&](std::size_t at) { return unsigned{number_at<std::uint8_t>(payload, at)}; };
  const auto whole = [&](std::size_t at) { return number_at<std::int32_t>(payload, at); };
  const std::optional<std::int64_t> second_ns =
      parse_date_time(fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}", number_at<std::uint16_t>(payload, 4),
                                  byte(6), byte(7), byte(8), byte(9), byte(10)));
  if (!second_ns || (byte(11) & 3U) != 3 || !is_ubx_fix(static_cast<int>(byte(20)), byte(21)))
    return std::nullopt;
  GnssFix fix = ubx_place(payload, 24);
  fix.speed_m_s = if_stated(whole(60) / 1e3);
  fix.bearing_deg = if_stated(whole(64) / 1e5);
  fix.speed_accuracy_m_s = if_above(whole(68) / 1e3, 0);
  fix.satellites = count_of_satellites(byte(23));
  const unsigned carrier = byte(21) >> 6U;
  fix.type = carrier == 2           ? FixType::kRtkFixed
             : carrier == 1         ? FixType::kRtkFloat
             : (byte(21) & 2U) != 0 ? FixType::kDifferential
                                    : FixType::kAutonomous;
  return StatedPoint{fix, *second_ns + std::llround(whole(16) / 1e6) * 1'000'000};
}

// Receivers before the seventh generation tell the place in NAV-POSLLH, and its week and validity in NAV-SOL.
std::optional<StatedPoint> older_point(std::string_view place, std::string_view solution) {
  if (!is_ubx_fix(number_at<std::uint8_t>(solution, 10), number_at<std::uint8_t>(solution, 11)))
    return std::nullopt;
  const auto gps_ns = parse_gps_week(std::to_string(number_at<std::int16_t>(solution, 8)),
                                     std::to_string(number_at<std::uint32_t>(solution, 0)), 6);
  return gps_ns ? std::optional(StatedPoint{ubx_place(place, 4), utc_of_gps_time(*gps_ns)}) : std::nullopt;
}

}  // namespace

SensorLog read_ubx(const Path& file, Warnings& warnings) {
  const std::string bytes = read_bytes(file);
  TrackPoints solutions(file, "");
  TrackPoints older(file, "");
  std::string between;
  std::string_view place;
  std::string_view solution;
  for (std::string_view rest = bytes; !rest.empty();) {
    const std::size_t size = ubx_message_size(rest);
    const std::string_view message = rest.substr(0, size > 0 ? size : rest.find(kUbxSync, 1));
    rest.remove_prefix(message.size());
    if (size == 0) between += message;
    if (size == 0 || message[2] != 1) continue;
    const std::string_view payload = message.substr(kUbxHeader, size - kUbxHeader - 2);
    if (message[3] == 7 && payload.size() >= 84) solutions.add(0, [&] { return nav_pvt_point(payload); });
    if (message[3] == 2 && payload.size() == 28) place = payload;
    if (message[3] == 6 && payload.size() == 52) solution = payload;
    // Each begins with its time of the week.
    if (!place.empty() && place.substr(0, 4) == solution.substr(0, 4))
      older.add(0, [&] { return older_point(std::exchange(place, {}), solution); });
  }
  if (!solutions.is_empty() || !older.is_empty())
    return {.gnss = (solutions.is_empty() ? older : solutions).finish(warnings), .is_above_ellipsoid = true};
  if (between.find("$G") != std::string::npos) return parse_nmea(between, file, warnings);
  throw InputError(file, 0, "it has u-blox's messages, but no position",
                   "Switch NAV-PVT on in the receiver. Raw measurements must be solved first, as by RTKLIB");
}

}  // namespace wayfix
