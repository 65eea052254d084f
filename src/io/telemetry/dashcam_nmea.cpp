#include "io/support/nmea_epochs.hpp"
#include "io/support/text.hpp"
#include "io/support/time_order.hpp"
#include "io/telemetry/telemetry.hpp"

namespace wayfix {

Telemetry loosely_tied(SensorLog log, std::vector<std::int64_t> starts_ns) {
  if (log.gnss.empty() || starts_ns.empty()) return {};
  std::sort(starts_ns.begin(), starts_ns.end());
  const std::int64_t start_ns = starts_ns[starts_ns.size() / 2];
  // A camera writes its last fix again until it has a new one, and may begin with that of the drive before.
  constexpr std::int64_t kStaleNs = 10'000'000'000;
  std::erase_if(log.gnss, [&](const GnssFix& fix) { return fix.timestamp_ns < start_ns - kStaleNs; });
  Warnings unheard;
  put_in_order(log.gnss, {}, unheard);
  log.shift(-start_ns);
  return {std::move(log), start_ns, true};
}

// A sentence may lack its "$", and ends at a semicolon or with its line.
Telemetry parse_nmea_packets(const std::vector<DataPacket>& packets) {
  constexpr std::string_view kEnds("$;\r\n\0", 5);
  NmeaEpochs epochs;
  std::vector<std::int64_t> shown_ns;
  for (const DataPacket& packet : packets) {
    for (std::string_view rest = packet.bytes; !rest.empty();) {
      const std::string_view piece = rest.substr(0, rest.find_first_of(kEnds));
      rest.remove_prefix(std::min(rest.size(), piece.size() + 1));
      const std::size_t kind = std::min(piece.find("RMC,"), piece.find("GGA,"));
      if (kind < 2 || kind == std::string_view::npos) continue;
      if (const auto sentence = checked_sentence(piece.substr(kind - 2))) epochs.add(*sentence);
      shown_ns.resize(epochs.size(), packet.time_ns);
    }
  }
  for (std::size_t i = 0; i < shown_ns.size(); ++i) shown_ns[i] = epochs.time_ns(i) - shown_ns[i];
  return loosely_tied(epochs.log(), std::move(shown_ns));
}

// The first line is written as the clip begins.
Telemetry parse_blackvue(std::string_view box) {
  constexpr std::int64_t kLongestClipNs = 86'400'000'000'000;
  std::vector<DataPacket> packets;
  std::optional<std::int64_t> first_ns;
  for (const std::string_view line : split_lines(box)) {
    const std::size_t close = line.find(']');
    if (!line.starts_with('[') || close == std::string_view::npos) continue;
    const std::optional<std::int64_t> stamp_ns = parse_scaled(line.substr(1, close - 1), 6);
    if (!first_ns) first_ns = stamp_ns;
    if (stamp_ns && std::abs(*stamp_ns - first_ns.value_or(0)) < kLongestClipNs)
      packets.push_back({*stamp_ns - first_ns.value_or(0), 0, std::string(line.substr(close + 1))});
  }
  return parse_nmea_packets(packets);
}

}  // namespace wayfix
