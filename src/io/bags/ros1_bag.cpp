#include "io/bags/bag_file.hpp"
#include "io/bags/compression.hpp"
#include "io/bags/wire.hpp"

namespace wayfix {
namespace {

// A header is a list of "name=value".
std::string_view ros1_field(std::string_view header, std::string_view name) {
  for (Wire wire(header); wire.left() > 0;) {
    const std::string_view field = wire.bytes();
    if (field.starts_with(name) && field.substr(name.size(), 1) == "=") return field.substr(name.size() + 1);
  }
  return {};
}

// Version 2.0. A record is a header and its data, each after its size.
class Ros1Bag : public ChunkedFile {
 public:
  using ChunkedFile::ChunkedFile;

  void scan(const Visitor& visit, Warnings& warnings) override {
    constexpr std::string_view kMagic = "#ROSBAG V2.0\n";
    if (bytes_at(0, kMagic.size()) != kMagic)
      throw InputError(file(), 0, "only version 2.0 of ROS 1's bags is read", "Convert it with rosbag fix");
    try {
      for (std::uint64_t at = kMagic.size(); at < file_size();) {
        const Record record = record_at(at);
        if (operation(record.header) != kChunk) {
          take(record.header, record.data, {0, record.end - record.data.size(), record.data.size()}, visit);
        } else {
          const std::string chunk = unpack(record);
          for (Wire wire(chunk); wire.left() > 0;) {
            const std::string_view header = wire.bytes();
            const std::string_view data = wire.bytes();
            take(header, data, {at, static_cast<std::uint64_t>(data.data() - chunk.data()), data.size()},
                 visit);
          }
        }
        if (record.end > file_size()) throw ShortRecord();
        at = record.end;
      }
    } catch (const ShortRecord&) {
      warnings.note_cut(file(), 0);
    }
  }

 private:
  enum Operation { kMessage = 2, kChunk = 5, kConnection = 7 };
  struct Record {
    std::string header;
    std::string data;
    std::uint64_t end = 0;
  };

  static int operation(std::string_view header) {
    return number_at<std::uint8_t>(ros1_field(header, "op"), 0);
  }

  // A chunk may be cut off; its data is then shorter.
  Record record_at(std::uint64_t at) {
    const std::string header = bytes_at(at + 4, Wire(bytes_at(at, 4)).number<std::uint32_t>());
    const std::uint64_t data_at = at + 8 + header.size();
    const auto size = Wire(bytes_at(data_at - 4, 4)).number<std::uint32_t>();
    if (header.empty() || (data_at + size > file_size() && operation(header) != kChunk)) throw ShortRecord();
    return {header, bytes_at(data_at, size), data_at + size};
  }

  [[nodiscard]] std::string unpack(const Record& chunk) const {
    return unpacked_block(ros1_field(chunk.header, "compression"), chunk.data, file());
  }
  std::string unpack_chunk(std::uint64_t offset) override { return unpack(record_at(offset)); }

  void take(std::string_view header, std::string_view data, const MessagePlace& place, const Visitor& visit) {
    const auto id = number_at<std::uint32_t>(ros1_field(header, "conn"), 0);
    if (operation(header) == kConnection)
      topics_.emplace(id, bag_topic(ros1_field(header, "topic"), ros1_field(data, "type"), false));
    if (operation(header) != kMessage || !topics_.contains(id)) return;
    const std::string_view time = ros1_field(header, "time");
    visit(
        {&topics_.at(id),
         number_at<std::uint32_t>(time, 0) * std::int64_t{1'000'000'000} + number_at<std::uint32_t>(time, 4),
         data, place});
  }

  std::map<std::uint32_t, BagTopic> topics_;
};

}  // namespace

std::unique_ptr<BagFile> open_ros1_bag(const Path& file) {
  return std::make_unique<Ros1Bag>(file);
}

}  // namespace wayfix
