#include "io/video/mp4_boxes.hpp"

#include <fstream>
#include "io/support/bytes.hpp"

namespace wayfix {

std::string read_user_box(const Path& file, std::string_view name) {
  constexpr std::uint64_t kLargestBytes = 1 << 24;
  std::ifstream stream(file, std::ios::binary);
  const auto read_at = [&](std::uint64_t offset, std::uint64_t size) {
    std::string bytes(size, '\0');
    stream.clear();
    stream.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), static_cast<std::streamsize>(size));
    return bytes;
  };
  std::error_code error;
  std::uint64_t at = 0;
  std::uint64_t end = std::filesystem::file_size(file, error);
  for (const std::string_view wanted : {std::string_view("moov"), std::string_view("udta"), name}) {
    while (true) {
      if (error || end - at < 8) return "";
      const std::string header = read_at(at, 16);
      const auto stated = big_endian_at<std::uint32_t>(header, 0);
      const std::uint64_t header_size = stated == 1 ? 16 : 8;
      const std::uint64_t size = stated == 1   ? big_endian_at<std::uint64_t>(header, 8)
                                 : stated == 0 ? end - at
                                               : stated;
      if (size < header_size || size > end - at) return "";
      if (header.substr(4, 4) == wanted) {
        end = at + size;
        at += header_size;
        break;
      }
      at += size;
    }
  }
  return read_at(at, std::min(end - at, kLargestBytes));
}

}  // namespace wayfix
