#include "core/localizer/validation.hpp"
#include "io/support/bytes.hpp"
#include "io/support/fix_quality.hpp"
#include "io/support/time_order.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {
namespace {

constexpr std::size_t kGarminRecordBytes = 20;

// A record ends with the place in semicircles. Its speed is in whole miles an hour.
void add_garmin_fix(std::int64_t time_ns, std::string_view record, std::size_t speed_at, SensorLog& log) {
  constexpr double kSemicircleDeg = 180.0 / 2147483648.0;
  constexpr double kMphMps = 0.44704;
  const auto latitude = big_endian_at<std::int32_t>(record, 12);
  GnssFix fix{time_ns,
              {latitude * kSemicircleDeg, big_endian_at<std::int32_t>(record, 16) * kSemicircleDeg, 0},
              false};
  fix.speed_m_s = big_endian_at<std::uint16_t>(record, speed_at) * kMphMps;
  fix.speed_accuracy_m_s = kMphMps / 2;
  if (record.size() >= kGarminRecordBytes && is_valid(fix) && !is_no_fix(fix.position))
    log.gnss.push_back(fix);
}

}  // namespace

Telemetry parse_garmin(const std::vector<DataPacket>& packets, std::optional<std::int64_t> created_ns) {
  constexpr std::size_t kLongestPrefix = 6;
  Telemetry telemetry;
  for (const DataPacket& packet : packets) {
    const std::size_t mark = packet.bytes.find("PNDM");
    if (mark <= kLongestPrefix)
      add_garmin_fix(packet.time_ns, std::string_view(packet.bytes).substr(mark), 8, telemetry.log);
  }
  Warnings unheard;
  put_in_order(telemetry.log.gnss, {}, unheard);
  if (!telemetry.log.gnss.empty()) telemetry.start_utc_ns = created_ns;
  return telemetry;
}

// After its id and a header, a record a second, which begins with its time since 1904.
Telemetry parse_garmin_box(std::string_view box) {
  constexpr std::string_view kId = "\x9b\x63\x0f\x8d\x63\x74\x40\xec\x82\x04\xbc\x5f\xf5\x09\x17\x28";
  constexpr std::size_t kHeaderBytes = 33;
  constexpr std::int64_t kYear1970S = 2'082'844'800;
  constexpr std::int64_t kSecondNs = 1'000'000'000;
  SensorLog log;
  std::vector<std::int64_t> starts_ns;
  std::int64_t shown_ns = 0;
  for (std::size_t at = kHeaderBytes; box.starts_with(kId) && at + kGarminRecordBytes <= box.size();
       at += kGarminRecordBytes, shown_ns += kSecondNs) {
    const std::int64_t time_ns = (big_endian_at<std::uint32_t>(box, at) - kYear1970S) * kSecondNs;
    add_garmin_fix(time_ns, box.substr(at), 4, log);
    starts_ns.resize(log.gnss.size(), time_ns - shown_ns);
  }
  return loosely_tied(std::move(log), std::move(starts_ns));
}

}  // namespace wayfix
