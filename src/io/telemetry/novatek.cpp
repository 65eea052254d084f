#include <fmt/format.h>

#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/nmea_epochs.hpp"
#include "io/support/text.hpp"
#include "io/support/written_time.hpp"
#include "io/telemetry/telemetry.hpp"

// The layouts are those that ExifTool's QuickTimeStream.pl lists.

namespace wayfix {
namespace {

// Where a block has its fields. Times and dates are three integers each. The numbers are in the units of
// NMEA, and the course follows the speed.
struct NovatekLayout {
  std::size_t time, date, status, north, east, latitude, longitude, speed;
  bool has_doubles = false;
  double speed_unit_m_s = kKnot;
};

// Most firmware has one record, at an offset of its own. The others are Akaso's, Vantrue's S1 and N4, and one
// more.
std::vector<NovatekLayout> novatek_layouts() {
  constexpr std::size_t kFirst = 16;
  constexpr std::size_t kLast = 180;
  std::vector<NovatekLayout> layouts{{48, 88, 60, 68, 76, 64, 72, 80, false, 1 / 3.6},
                                     {80, 68, 64, 65, 66, 96, 92, 100},
                                     {16, 80, 28, 40, 56, 32, 48, 64, true},
                                     {48, 112, 60, 72, 88, 64, 80, 96, true}};
  for (std::size_t at = kFirst; at <= kLast; at += 4)
    layouts.push_back({at, at + 12, at + 24, at + 25, at + 26, at + 28, at + 32, at + 36});
  return layouts;
}

std::optional<std::int64_t> novatek_time_ns(std::string_view block, const NovatekLayout& at) {
  constexpr std::uint32_t kCentury = 2000;
  const auto whole = [&](std::size_t offset) { return number_at<std::uint32_t>(block, offset); };
  return parse_date_time(fmt::format("{}-{:02}-{:02}T{:02}:{:02}:{:02}", whole(at.date) % kCentury + kCentury,
                                     whole(at.date + 4), whole(at.date + 8), whole(at.time),
                                     whole(at.time + 4), whole(at.time + 8)));
}

bool states_a_fix(std::string_view block, const NovatekLayout& at) {
  const auto letter = [&](std::size_t offset) { return number_at<char>(block, offset); };
  return letter(at.status) == 'A' && (letter(at.north) == 'N' || letter(at.north) == 'S') &&
         (letter(at.east) == 'E' || letter(at.east) == 'W');
}

std::optional<GnssFix> novatek_fix(std::string_view block, const NovatekLayout& at) {
  const auto real = [&](std::size_t offset) {
    return at.has_doubles ? number_at<double>(block, offset)
                          : static_cast<double>(number_at<float>(block, offset));
  };
  const auto whole = [&](std::size_t offset) {
    return std::abs(static_cast<double>(number_at<std::int32_t>(block, offset)));
  };
  const std::optional<std::int64_t> time_ns = novatek_time_ns(block, at);
  std::optional<double> latitude = std::abs(real(at.latitude));
  std::optional<double> longitude = std::abs(real(at.longitude));
  GnssFix fix{time_ns.value_or(0), {}, false};
  fix.speed_m_s = real(at.speed) * at.speed_unit_m_s;
  fix.bearing_deg = real(at.speed + (at.has_doubles ? 8 : 4));
  if (block.substr(16).starts_with("IQS")) {
    latitude = whole(at.latitude) / 1e7;
    longitude = whole(at.longitude) / 1e7;
    fix.speed_m_s = whole(at.speed) / 100;
    fix.bearing_deg.reset();
  } else if (latitude <= 90 && longitude <= 180) {
    // As degrees and minutes these would lie in the Gulf of Guinea. Transcend writes degrees, and km/h.
    fix.speed_m_s = real(at.speed) / 3.6;
  } else {
    latitude = degrees_of_nmea(*latitude);
    longitude = degrees_of_nmea(*longitude);
  }
  // That firmware of Akaso's has its course the wrong way round.
  if (fix.bearing_deg && block.substr(16).starts_with("x.xx"))
    fix.bearing_deg = std::fmod(*fix.bearing_deg + 180, 360);
  // Where the numbers are enciphered, the latitude's place is empty.
  if (!time_ns || !latitude || !longitude || *latitude == 0) return std::nullopt;
  fix.position = {block[at.north] == 'N' ? *latitude : -*latitude,
                  block[at.east] == 'E' ? *longitude : -*longitude, 0};
  return is_valid(fix) ? std::optional(fix) : std::nullopt;
}

}  // namespace

Telemetry parse_novatek(const std::vector<DataPacket>& blocks) {
  constexpr std::size_t kShortestBlock = 60;
  constexpr std::uint32_t kWholeYear = 2000;
  const std::vector<NovatekLayout> layouts = novatek_layouts();
  SensorLog log;
  std::vector<std::int64_t> starts_ns;
  std::optional<std::int64_t> unfixed_start_ns;
  bool has_unread_fix = false;
  for (const DataPacket& block : blocks) {
    for (const NovatekLayout& layout : layouts) {
      if (block.bytes.size() < kShortestBlock) break;
      if (number_at<char>(block.bytes, layout.status) == 'V' && log.gnss.empty() &&
          novatek_time_ns(block.bytes, layout))
        unfixed_start_ns = novatek_time_ns(block.bytes, layout).value() - block.time_ns;
      if (!states_a_fix(block.bytes, layout)) continue;
      const std::optional<GnssFix> fix = novatek_fix(block.bytes, layout);
      has_unread_fix = has_unread_fix || !fix;
      if (!fix) continue;
      // Kenwood writes the local time when it writes the whole year.
      if ((layout.time == 16 || layout.time == 64) && !layout.has_doubles &&
          number_at<std::uint32_t>(block.bytes, layout.date) > kWholeYear)
        log.has_zone = false;
      log.gnss.push_back(*fix);
      starts_ns.push_back(fix->timestamp_ns - block.time_ns);
      break;
    }
  }
  // Some firmware keeps the receiver's sentences as they came.
  Telemetry telemetry =
      log.gnss.empty() ? parse_nmea_packets(blocks) : loosely_tied(std::move(log), std::move(starts_ns));
  telemetry.is_unread = telemetry.log.gnss.empty() && (has_unread_fix || !unfixed_start_ns);
  if (!unfixed_start_ns || !telemetry.start_utc_ns || telemetry.log.gnss.empty()) return telemetry;
  // Some of Viofo's write UTC until they have a fix, and then add the zone.
  const std::int64_t zone_ns = nearest_zone_ns(*telemetry.start_utc_ns - *unfixed_start_ns);
  if (is_zone_near(zone_ns, telemetry.log.gnss[0].position.longitude_deg)) *telemetry.start_utc_ns -= zone_ns;
  return telemetry;
}

}  // namespace wayfix
