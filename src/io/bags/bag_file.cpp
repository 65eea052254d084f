#include "io/bags/bag_file.hpp"

#include "io/bags/compression.hpp"
#include "io/support/archive.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

constexpr std::string_view kRos1Magic = "#ROSBAG V";
constexpr std::string_view kMcapMagic = "\x89MCAP";
constexpr std::string_view kSqliteMagic = "SQLite format 3";

std::unique_ptr<BagFile> open_plain_bag(const Path& file) {
  const std::string head = read_head(file, 16);
  if (head.starts_with(kRos1Magic)) return open_ros1_bag(file);
  if (head.starts_with(kMcapMagic)) return open_mcap(file);
  if (head.starts_with(kSqliteMagic)) return open_sqlite_bag(file);
  throw InputError(file, 0, "this is no file of a ROS bag", "Copy it again");
}

// ROS 2 may compress a whole file, which is then unpacked among the temporary files.
class UnpackedBag : public BagFile {
 public:
  explicit UnpackedBag(const Path& file) {
    unpack_zstd_file(file, folder_.path() / file.filename());
    plain_ = open_plain_bag(folder_.path() / file.filename());
  }
  void scan(const Visitor& visit, Warnings& warnings) override { plain_->scan(visit, warnings); }
  std::string message_at(const MessagePlace& place) override { return plain_->message_at(place); }

 private:
  TemporaryFolder folder_;
  std::unique_ptr<BagFile> plain_;
};

}  // namespace

bool is_bag_file(const Path& file) {
  std::error_code error;
  if (std::filesystem::file_size(file, error) == 0 || error) return false;
  const std::string name = lower_case(file.filename().string());
  if (name.ends_with(".db3") || name.ends_with(".db3.zstd") || name.ends_with(".mcap.zstd")) return true;
  if (!name.ends_with(".bag") && !name.ends_with(".active") && !name.ends_with(".mcap") &&
      file.has_extension())
    return false;
  const std::string head = read_head(file, 16);
  return head.starts_with(kRos1Magic) || head.starts_with(kMcapMagic);
}

std::unique_ptr<BagFile> open_bag_file(const Path& file) {
  if (is_zstd(read_head(file, 4))) return std::make_unique<UnpackedBag>(file);
  return open_plain_bag(file);
}

BagTopic bag_topic(std::string_view name, std::string_view type, bool is_cdr) {
  BagTopic topic{std::string(name), std::string(type), is_cdr};
  if (const std::size_t at = type.find("/msg/"); at != std::string_view::npos) topic.type.erase(at, 4);
  return topic;
}

ChunkedFile::ChunkedFile(Path file)
    : file_(std::move(file)), size_(std::filesystem::file_size(file_)), stream_(file_, std::ios::binary) {}

std::string ChunkedFile::bytes_at(std::uint64_t offset, std::uint64_t size) {
  size = std::min(size, size_ - std::min(offset, size_));
  if (size > kLargestBagBlock)
    throw InputError(file_, 0, "a record is larger than 1 GiB", "Record with smaller chunks");
  std::string bytes(size, '\0');
  stream_.clear();
  stream_.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes));
  return bytes;
}

std::string ChunkedFile::message_at(const MessagePlace& place) {
  constexpr std::size_t kKeptChunks = 3;
  if (place.chunk == 0) return bytes_at(place.offset, place.size);
  if (!chunks_.contains(place.chunk)) {
    if (chunks_.size() == kKeptChunks) chunks_.erase(chunks_.begin());
    chunks_.emplace(place.chunk, unpack_chunk(place.chunk));
  }
  const std::string& chunk = chunks_.at(place.chunk);
  return chunk.substr(std::min<std::uint64_t>(place.offset, chunk.size()), place.size);
}

}  // namespace wayfix
