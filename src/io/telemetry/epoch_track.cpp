#include "io/support/bytes.hpp"
#include "io/support/text.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {

// A sample of timed metadata ends with its value, which may be an integer or its digits.
std::optional<std::int64_t> parse_epoch_track(const std::vector<DataPacket>& packets) {
  constexpr std::size_t kStampDigits = 19;
  constexpr std::int64_t kEraEndsNs = 4'000'000'000'000'000'000;
  std::vector<std::int64_t> starts_ns;
  for (const DataPacket& packet : packets) {
    const std::string_view bytes = packet.bytes;
    if (bytes.size() < 8) continue;
    const std::int64_t utc_ns =
        parse_scaled(bytes.substr(bytes.size() - std::min(bytes.size(), kStampDigits)), 0)
            .value_or(big_endian_at<std::int64_t>(bytes, bytes.size() - 8));
    if (utc_ns > kEraBeginsNs && utc_ns < kEraEndsNs) starts_ns.push_back(utc_ns - packet.time_ns);
  }
  // Other metadata may look like a time by chance, but does not keep step with the video.
  constexpr std::int64_t kAgreementNs = 20'000'000;
  std::sort(starts_ns.begin(), starts_ns.end());
  const std::size_t count = starts_ns.size();
  if (count < 4 || starts_ns[count * 3 / 4] - starts_ns[count / 4] > kAgreementNs) return std::nullopt;
  return starts_ns[count / 2];
}

}  // namespace wayfix
