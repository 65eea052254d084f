#include "io/video/mp4_boxes.hpp"

#include <fstream>
#include <utility>
#include "io/support/bytes.hpp"

namespace wayfix {
namespace {

// Fewer bytes at the file's end.
std::string bytes_at(std::ifstream& stream, std::uint64_t offset, std::uint64_t size) {
  std::string bytes(size, '\0');
  stream.clear();
  stream.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), static_cast<std::streamsize>(size));
  bytes.resize(stream.gcount());
  return bytes;
}

using ByteRange = std::pair<std::uint64_t, std::uint64_t>;

void find_boxes(std::ifstream& stream, ByteRange within, std::string_view name,
                std::vector<ByteRange>& found) {
  constexpr int kMostBoxes = 100'000;
  constexpr std::size_t kMostFound = 16;
  auto [at, end] = within;
  for (int i = 0; i < kMostBoxes && end - at >= 8 && found.size() < kMostFound; ++i) {
    const std::string header = bytes_at(stream, at, 16);
    const auto stated = big_endian_at<std::uint32_t>(header, 0);
    const std::uint64_t header_size = stated == 1 ? 16 : 8;
    const std::uint64_t size = stated == 1   ? big_endian_at<std::uint64_t>(header, 8)
                               : stated == 0 ? end - at
                                             : stated;
    if (header.size() < header_size || size < header_size || size > end - at) return;
    if (header.substr(4, 4) == name) found.emplace_back(at + header_size, at + size);
    at += size;
  }
}

// A file with any has one in its first seconds.
std::vector<std::uint64_t> search_novatek_blocks(std::ifstream& stream) {
  constexpr std::string_view kMark = "freeGPS ";
  constexpr std::uint64_t kPieceBytes = 1 << 20;
  constexpr std::uint64_t kFirstWithinBytes = 16 << 20;
  std::vector<std::uint64_t> offsets;
  for (std::uint64_t at = 4; !offsets.empty() || at < kFirstWithinBytes; at += kPieceBytes) {
    const std::string piece = bytes_at(stream, at, kPieceBytes + kMark.size() - 1);
    if (piece.empty()) break;
    for (std::size_t mark = piece.find(kMark); mark != std::string::npos; mark = piece.find(kMark, mark + 1))
      offsets.push_back(at + mark - 4);
  }
  return offsets;
}

}  // namespace

std::vector<std::string> read_boxes(const Path& file, std::initializer_list<std::string_view> path) {
  constexpr std::uint64_t kLargestBytes = 1 << 24;
  std::ifstream stream(file, std::ios::binary);
  std::error_code error;
  std::vector<ByteRange> ranges{{0, std::filesystem::file_size(file, error)}};
  if (error) return {};
  for (const std::string_view name : path) {
    for (const ByteRange& range : std::exchange(ranges, {})) find_boxes(stream, range, name, ranges);
  }
  std::vector<std::string> boxes;
  boxes.reserve(ranges.size());
  for (const auto& [begin, end] : ranges)
    boxes.push_back(bytes_at(stream, begin, std::min(end - begin, kLargestBytes)));
  return boxes;
}

std::string read_user_box(const Path& file, std::string_view name) {
  const std::vector<std::string> boxes = read_boxes(file, {"moov", "udta", name});
  return boxes.empty() ? "" : boxes[0];
}

std::vector<DataPacket> read_novatek_blocks(const Path& file) {
  constexpr std::size_t kUsedBytes = 512;
  constexpr std::size_t kMostBlocks = 86'400;
  constexpr std::int64_t kSecondNs = 1'000'000'000;
  std::ifstream stream(file, std::ios::binary);
  std::vector<std::uint64_t> offsets;
  // After a version and a count, each entry is an offset and a size.
  for (const std::string& index : read_boxes(file, {"moov", "gps "})) {
    for (std::size_t at = 8; at + 8 <= index.size(); at += 8)
      offsets.push_back(big_endian_at<std::uint32_t>(index, at));
  }
  if (offsets.empty()) offsets = search_novatek_blocks(stream);
  offsets.resize(std::min(offsets.size(), kMostBlocks));
  std::vector<DataPacket> blocks;
  for (std::int64_t i = 0; i < std::ssize(offsets); ++i) {
    std::string bytes = bytes_at(stream, offsets[i], kUsedBytes);
    if (bytes.find("freeGPS ") == 4) blocks.push_back({i * kSecondNs, kSecondNs, std::move(bytes)});
  }
  return blocks;
}

}  // namespace wayfix
