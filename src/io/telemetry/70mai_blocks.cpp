#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/nmea_epochs.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {

// A block states its size twice, and then has A or V, and the place as NMEA's degrees and minutes in
// 100,000ths.
std::optional<Telemetry> parse_70mai_blocks(const std::vector<DataPacket>& blocks, std::int64_t length_ns) {
  // With more blocks to a second than this there is one for each frame, and else one for each fix.
  constexpr double kMostFixesHz = 5;
  const auto is_own = [](const DataPacket& block) {
    const char status = number_at<char>(block.bytes, 30);
    return number_at<std::uint32_t>(block.bytes, 12) == number_at<std::uint16_t>(block.bytes, 18) &&
           (status == 'A' || status == 'V');
  };
  if (blocks.empty() || !is_own(blocks[0])) return std::nullopt;
  const double block_s = to_seconds(length_ns) / static_cast<double>(blocks.size());
  const double interval_s = block_s > 0 && block_s < 1 / kMostFixesHz ? block_s : 1;
  Telemetry telemetry;
  std::vector<GnssFix>& fixes = telemetry.log.gnss;
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const auto degrees = [&](std::size_t at) {
      const double value = number_at<std::int32_t>(blocks[i].bytes, at) / 1e5;
      return std::copysign(degrees_of_nmea(std::abs(value)).value_or(NAN), value);
    };
    const GnssFix fix{
        to_nanoseconds(interval_s * static_cast<double>(i)), {degrees(31), degrees(35), 0}, false};
    const bool is_repeat = !fixes.empty() &&
                           fix.position.latitude_deg == fixes.back().position.latitude_deg &&
                           fix.position.longitude_deg == fixes.back().position.longitude_deg &&
                           to_seconds(fix.timestamp_ns - fixes.back().timestamp_ns) < 1.5 && interval_s < 1;
    if (is_own(blocks[i]) && blocks[i].bytes[30] == 'A' && is_valid(fix) && !is_no_fix(fix.position) &&
        !is_repeat)
      fixes.push_back(fix);
  }
  return telemetry;
}

}  // namespace wayfix
