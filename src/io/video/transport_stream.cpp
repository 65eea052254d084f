#include "io/video/transport_stream.hpp"

#include <fstream>

#include "io/support/bytes.hpp"

namespace wayfix {

// By ISO/IEC 13818-1. A packet of private_stream_2 has a header of six bytes, and no time.
std::vector<DataPacket> read_private_packets(const Path& file) {
  constexpr std::size_t kPacketBytes = 188;
  constexpr std::size_t kUsedBytes = 512;
  constexpr std::size_t kMostPackets = 86'400;
  // A file with any has one in its first 16 MB.
  constexpr std::size_t kFirstWithin = 90'000;
  constexpr std::int64_t kSecondNs = 1'000'000'000;
  std::ifstream stream(file, std::ios::binary);
  std::vector<DataPacket> packets;
  std::optional<unsigned> own_id;
  std::string bytes(kPacketBytes, '\0');
  for (std::size_t count = 0; (own_id || count < kFirstWithin) && packets.size() < kMostPackets &&
                              stream.read(bytes.data(), kPacketBytes) && bytes[0] == 'G';
       ++count) {
    const unsigned flags_and_id = big_endian_at<std::uint16_t>(bytes, 1);
    const bool has_adaptation = (number_at<std::uint8_t>(bytes, 3) & 0x20U) != 0;
    const std::string_view payload = std::string_view(bytes).substr(
        std::min<std::size_t>(has_adaptation ? 5 + number_at<std::uint8_t>(bytes, 4) : 4, kPacketBytes));
    const unsigned id = flags_and_id & 0x1fffU;
    if ((flags_and_id & 0x4000U) != 0 && payload.size() > 6 &&
        big_endian_at<std::uint32_t>(payload, 0) == 0x1bf && own_id.value_or(id) == id) {
      own_id = id;
      packets.push_back(
          {std::ssize(packets) * kSecondNs, kSecondNs, std::string(16, '\0').append(payload.substr(6))});
    } else if (own_id == id && packets.back().bytes.size() < kUsedBytes) {
      packets.back().bytes.append(payload);
    }
  }
  return packets;
}

}  // namespace wayfix
