#include <fmt/format.h>
#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/nmea_epochs.hpp"
#include "io/support/text.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {
namespace {

// Where a block has its fields. Times and dates are three integers each; the rest are floats, in the units of
// NMEA.
struct NovatekLayout {
  std::size_t time, date, status, north, east, latitude, longitude, speed;
};

// Most firmware has one record, at an offset of its own. Akaso's has each letter beside its number.
std::vector<NovatekLayout> novatek_layouts() {
  constexpr std::size_t kFirst = 16;
  constexpr std::size_t kLast = 96;
  std::vector<NovatekLayout> layouts{{48, 88, 60, 68, 76, 64, 72, 80}};
  for (std::size_t at = kFirst; at <= kLast; at += 4)
    layouts.push_back({at, at + 12, at + 24, at + 25, at + 26, at + 28, at + 32, at + 36});
  return layouts;
}

std::optional<GnssFix> novatek_fix(std::string_view block, const NovatekLayout& at) {
  constexpr std::uint32_t kCentury = 2000;
  const auto letter = [&](std::size_t offset) { return number_at<char>(block, offset); };
  const auto whole = [&](std::size_t offset) { return number_at<std::uint32_t>(block, offset); };
  const auto real = [&](std::size_t offset) { return static_cast<double>(number_at<float>(block, offset)); };
  const char north = letter(at.north);
  const char east = letter(at.east);
  if (letter(at.status) != 'A' || (north != 'N' && north != 'S') || (east != 'E' && east != 'W'))
    return std::nullopt;
  const auto time_ns = parse_date_time(fmt::format(
      "{}-{:02}-{:02}T{:02}:{:02}:{:02}", whole(at.date) % kCentury + kCentury, whole(at.date + 4),
      whole(at.date + 8), whole(at.time), whole(at.time + 4), whole(at.time + 8)));
  const auto latitude = degrees_of_nmea(std::abs(real(at.latitude)));
  const auto longitude = degrees_of_nmea(std::abs(real(at.longitude)));
  if (!time_ns || !latitude || !longitude) return std::nullopt;
  GnssFix fix{
      *time_ns, {north == 'N' ? *latitude : -*latitude, east == 'E' ? *longitude : -*longitude, 0}, false};
  fix.speed_m_s = real(at.speed) * kKnot;
  fix.bearing_deg = real(at.speed + 4);
  return is_valid(fix) && !is_no_fix(fix.position) ? std::optional(fix) : std::nullopt;
}

}  // namespace

Telemetry parse_novatek(const std::vector<DataPacket>& blocks) {
  const std::vector<NovatekLayout> layouts = novatek_layouts();
  SensorLog log;
  std::vector<std::int64_t> starts_ns;
  for (const DataPacket& block : blocks) {
    for (const NovatekLayout& layout : layouts) {
      const std::optional<GnssFix> fix = novatek_fix(block.bytes, layout);
      if (!fix) continue;
      log.gnss.push_back(*fix);
      starts_ns.push_back(fix->timestamp_ns - block.time_ns);
      break;
    }
  }
  // Some firmware keeps the receiver's sentences as they came.
  return log.gnss.empty() ? parse_nmea_packets(blocks) : loosely_tied(std::move(log), std::move(starts_ns));
}

}  // namespace wayfix
