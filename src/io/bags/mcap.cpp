#include "io/bags/bag_file.hpp"
#include "io/bags/compression.hpp"
#include "io/bags/wire.hpp"

namespace wayfix {
namespace {

// A record is an operation, a size and its content.
class Mcap : public ChunkedFile {
 public:
  using ChunkedFile::ChunkedFile;

  void scan(const Visitor& visit, Warnings& warnings) override {
    constexpr std::uint64_t kMagicBytes = 8;
    try {
      for (std::uint64_t at = kMagicBytes;;) {
        const std::string head = bytes_at(at, kHeadBytes);
        Wire fields(head);
        const auto operation = fields.number<std::uint8_t>();
        const auto size = fields.number<std::uint64_t>();
        if (operation == kDataEnd || operation == kFooter) return;
        if (operation == kChunk) {
          const std::string chunk = unpack_chunk(at);
          for (Wire wire(chunk); wire.left() > 0;) {
            const auto inner = wire.number<std::uint8_t>();
            const std::string_view content = wire.take(wire.number<std::uint64_t>());
            take(inner, content, {at, static_cast<std::uint64_t>(content.data() - chunk.data())}, visit);
          }
        }
        if (operation == 0 || size > file_size() - at - kHeadBytes) throw ShortRecord();
        if (operation >= kSchema && operation <= kMessage)
          take(operation, bytes_at(at + kHeadBytes, size), {0, at + kHeadBytes}, visit);
        at += kHeadBytes + size;
      }
    } catch (const ShortRecord&) {
      warnings.note_cut(file(), 0);
    }
  }

 private:
  enum Operation { kFooter = 2, kSchema, kChannel, kMessage, kChunk, kDataEnd = 15 };
  static constexpr std::uint64_t kHeadBytes = 9;

  // Two times, the unpacked size and a checksum; the compression; and the records, after their size.
  std::string unpack_chunk(std::uint64_t offset) override {
    constexpr std::size_t kBeforeCompression = 28;
    const std::string content =
        bytes_at(offset + kHeadBytes, number_at<std::uint64_t>(bytes_at(offset, kHeadBytes), 1));
    Wire wire(content);
    wire.take(kBeforeCompression);
    const std::string_view method = wire.bytes();
    const auto size = wire.number<std::uint64_t>();
    return unpacked_block(method, wire.take(std::min<std::uint64_t>(size, wire.left())), file());
  }

  void take(int operation, std::string_view content, MessagePlace place, const Visitor& visit) {
    if (operation < kSchema || operation > kMessage) return;
    Wire wire(content);
    const auto id = wire.number<std::uint16_t>();
    if (operation == kSchema) types_[id] = wire.text();
    if (operation == kChannel) {
      const std::string& type = types_[wire.number<std::uint16_t>()];
      const std::string_view name = wire.text();
      const std::string_view encoding = wire.text();
      const bool is_of_ros = encoding == "cdr" || encoding == "ros1";
      topics_.emplace(
          id, bag_topic(name, is_of_ros ? type : type + " as " + std::string(encoding), encoding == "cdr"));
    }
    if (operation != kMessage || !topics_.contains(id)) return;
    wire.number<std::uint32_t>();
    const auto logged_ns = wire.number<std::int64_t>();
    wire.number<std::int64_t>();
    place.size = wire.left();
    place.offset += content.size() - place.size;
    visit({&topics_.at(id), logged_ns, wire.take(place.size), place});
  }

  std::map<std::uint16_t, std::string> types_;
  std::map<std::uint16_t, BagTopic> topics_;
};

}  // namespace

std::unique_ptr<BagFile> open_mcap(const Path& file) {
  return std::make_unique<Mcap>(file);
}

}  // namespace wayfix
