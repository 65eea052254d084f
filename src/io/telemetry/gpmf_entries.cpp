#include "io/telemetry/gpmf_entries.hpp"

#include "io/support/bytes.hpp"

namespace wayfix {

GpmfEntries gpmf_entries(std::string_view bytes) {
  GpmfEntries entries;
  while (bytes.size() >= 8) {
    GpmfEntry entry{bytes[4], number_at<std::uint8_t>(bytes, 5), big_endian_at<std::uint16_t>(bytes, 6)};
    const std::size_t length = entry.size * entry.count;
    if (length > bytes.size() - 8) break;
    entry.data = bytes.substr(8, length);
    entries.emplace(bytes.substr(0, 4), entry);
    bytes.remove_prefix(std::min(bytes.size(), 8 + (length + 3) / 4 * 4));
  }
  return entries;
}

std::string_view gpmf_text(const GpmfEntries& entries, std::string_view key) {
  const auto found = entries.find(key);
  return found == entries.end() ? "" : found->second.data.substr(0, found->second.data.find('\0'));
}

// Type "?" is a structure, whose fields TYPE lists.
std::vector<double> gpmf_numbers(const GpmfEntries& entries, std::string_view key) {
  std::vector<double> numbers;
  for (auto [at, end] = entries.equal_range(key); at != end; ++at) {
    const GpmfEntry& entry = at->second;
    const std::string_view types =
        entry.type == '?' ? gpmf_text(entries, "TYPE") : std::string_view(&entry.type, 1);
    std::size_t offset = 0;
    const auto take = [&]<class Number>(Number /*kind*/) {
      numbers.push_back(static_cast<double>(big_endian_at<Number>(entry.data, offset)));
      offset += sizeof(Number);
    };
    for (std::size_t i = 0; !types.empty() && offset < entry.data.size(); ++i) {
      switch (types[i % types.size()]) {
        case 'b':
          take(std::int8_t{});
          break;
        case 'B':
          take(std::uint8_t{});
          break;
        case 's':
          take(std::int16_t{});
          break;
        case 'S':
          take(std::uint16_t{});
          break;
        case 'l':
          take(std::int32_t{});
          break;
        case 'L':
          take(std::uint32_t{});
          break;
        case 'J':
          take(std::uint64_t{});
          break;
        case 'f':
          take(float{});
          break;
        case 'd':
          take(double{});
          break;
        default:
          return {};
      }
    }
  }
  return numbers;
}

std::optional<double> gpmf_number(const GpmfEntries& entries, std::string_view key) {
  const std::vector<double> numbers = gpmf_numbers(entries, key);
  return numbers.empty() || !(std::abs(numbers[0]) < 1e12) ? std::nullopt : std::optional(numbers[0]);
}

}  // namespace wayfix
