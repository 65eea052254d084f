#include <array>
#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/gps_time.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {
namespace {

enum CammType { kCammExposure = 1, kCammGyro, kCammAccel, kCammPlace = 5, kCammFix, kCammField };

// The specification counts GPS time from its epoch, but many cameras write Unix time. The two are ten years
// apart, so the video's date tells. Without one, a number that would be 2030 or later by the specification is
// taken for Unix time.
std::optional<std::int64_t> utc_of_camm(double seconds, std::optional<std::int64_t> created_ns) {
  constexpr double kUnixFromS = 1.58e9;
  if (!(seconds > 1e9 && seconds < 3e9)) return std::nullopt;
  const double unix_from_s = created_ns ? to_seconds(*created_ns) - kGpsEpochS / 2.0 : kUnixFromS;
  return seconds < unix_from_s ? utc_of_gps_time(to_nanoseconds(seconds) + kGpsEpochS * 1'000'000'000)
                               : to_nanoseconds(seconds);
}

std::optional<GnssFix> camm_fix(std::int64_t time_ns, std::string_view body) {
  const auto single = [&](std::size_t offset) { return static_cast<double>(number_at<float>(body, offset)); };
  const auto quality = number_at<std::int32_t>(body, 8);
  if (quality < 2) return std::nullopt;
  GnssFix fix{time_ns,
              {number_at<double>(body, 12), number_at<double>(body, 20), single(28)},
              quality > 2,
              if_above(single(32), 0),
              if_above(single(36), 0)};
  // A writer that knows no velocity leaves zeros.
  if (const double speed = std::hypot(single(40), single(44)); speed > 0) {
    fix.speed_m_s = speed;
    fix.bearing_deg = std::atan2(single(40), single(44)) / kDegree;
    fix.speed_accuracy_m_s = if_above(single(52), 0);
  }
  return fix;
}

}  // namespace

Telemetry parse_camm(const std::vector<DataPacket>& packets, std::optional<std::int64_t> created_ns) {
  constexpr std::array<std::size_t, 8> kSizes{12, 8, 12, 12, 12, 24, 56, 12};
  Telemetry telemetry;
  telemetry.log.is_above_ellipsoid = true;
  std::array<std::vector<AxesSample>, kSizes.size()> axes;
  for (const DataPacket& packet : packets) {
    // A packet may hold several records of one instant.
    for (std::string_view rest = packet.bytes; rest.size() > 4;) {
      const auto type = number_at<std::uint16_t>(rest, 2);
      if (type >= kSizes.size() || rest.size() < 4 + kSizes[type]) break;
      const std::string_view body = rest.substr(4, kSizes[type]);
      rest.remove_prefix(4 + body.size());
      std::optional<GnssFix> fix;
      if (type == kCammGyro || type == kCammAccel || type == kCammField)
        axes[type].push_back(
            {packet.time_ns,
             {number_at<float>(body, 0), number_at<float>(body, 4), number_at<float>(body, 8)}});
      if (type == kCammExposure) telemetry.readout_s = to_seconds(number_at<std::int32_t>(body, 4));
      if (type == kCammPlace)
        fix = {packet.time_ns,
               {number_at<double>(body, 0), number_at<double>(body, 8), number_at<double>(body, 16)}};
      if (type == kCammFix) fix = camm_fix(packet.time_ns, body);
      if (!fix || !is_valid(*fix) || is_no_fix(fix->position)) continue;
      telemetry.log.gnss.push_back(*fix);
      const std::optional<std::int64_t> utc_ns = utc_of_camm(number_at<double>(body, 0), created_ns);
      if (type == kCammFix && utc_ns && !telemetry.start_utc_ns)
        telemetry.start_utc_ns = *utc_ns - packet.time_ns;
    }
  }
  Warnings unheard;
  for (auto& samples : axes) put_in_order(samples, {}, unheard);
  put_in_order(telemetry.log.gnss, {}, unheard);
  telemetry.log.imu = join_imu(axes[kCammGyro], axes[kCammAccel]);
  telemetry.log.magnetometer = as_magnetometer(axes[kCammField]);
  return telemetry;
}

}  // namespace wayfix
