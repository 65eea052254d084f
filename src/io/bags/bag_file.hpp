#pragma once

#include <fstream>
#include <functional>
#include <map>
#include <memory>

#include "io/support/input_error.hpp"

namespace wayfix {

/// Of a chunk or a message, unpacked. A raw picture of 16,384 pixels a side would fit.
inline constexpr std::size_t kLargestBagBlock = std::size_t{1} << 30U;

struct BagTopic {
  std::string name;
  /// Such as "sensor_msgs/Imu", without ROS 2's "msg/".
  std::string type;
  /// ROS 2's encoding, not ROS 1's.
  bool is_cdr = false;
};

/// Where a message lies in its file: in a chunk, or by itself at `offset` if `chunk` is 0.
struct MessagePlace {
  std::uint64_t chunk = 0;
  std::uint64_t offset = 0;
  std::uint64_t size = 0;
};

struct BagMessage {
  const BagTopic* topic = nullptr;
  /// When it was written down.
  std::int64_t logged_ns = 0;
  std::string_view bytes;
  MessagePlace place;
};

/// One file of a bag. It holds no more than a few chunks at a time. Throws InputError.
class BagFile {
 public:
  using Visitor = std::function<void(const BagMessage&)>;

  virtual ~BagFile() = default;
  /// Visits every message. It needs no index, so a file that was cut off is used up to there, with a warning.
  virtual void scan(const Visitor& visit, Warnings& warnings) = 0;
  virtual std::string message_at(const MessagePlace& place) = 0;
};

/// By its first bytes.
bool is_bag_file(const Path& file);
std::unique_ptr<BagFile> open_bag_file(const Path& file);
std::unique_ptr<BagFile> open_ros1_bag(const Path& file);
std::unique_ptr<BagFile> open_mcap(const Path& file);
std::unique_ptr<BagFile> open_sqlite_bag(const Path& file);

BagTopic bag_topic(std::string_view name, std::string_view type, bool is_cdr);

/// What ROS 1's bags and MCAP share: records one after another, some of which are chunks of further records.
class ChunkedFile : public BagFile {
 public:
  explicit ChunkedFile(Path file);
  std::string message_at(const MessagePlace& place) override;

 protected:
  /// The records of the chunk that begins at this offset.
  virtual std::string unpack_chunk(std::uint64_t offset) = 0;
  /// Fewer at the file's end.
  std::string bytes_at(std::uint64_t offset, std::uint64_t size);
  [[nodiscard]] const Path& file() const { return file_; }
  [[nodiscard]] std::uint64_t file_size() const { return size_; }

 private:
  Path file_;
  std::uint64_t size_;
  std::ifstream stream_;
  /// By their offsets. Two cameras' frames may lie in different chunks.
  std::map<std::uint64_t, std::string> chunks_;
};

}  // namespace wayfix
