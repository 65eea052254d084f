#pragma once

#include "io/streams/source.hpp"
#include "io/support/file_handle.hpp"

namespace wayfix {

/// Bytes from a serial port, a device, a FIFO, a file, or standard input if the path is "-".
class BytePort {
 public:
  explicit BytePort(Path path);

  /// What has come within `kSourceWaitMs`, which may be nothing. Empty at a final end. Throws SourceTrouble.
  std::optional<std::string> read();
  /// A serial port whose bytes made no sense is opened at the next usual speed. A pipe stays open, since its
  /// writer would die of a broken one.
  void close(bool made_sense);
  [[nodiscard]] bool is_file() const { return is_file_; }

 private:
  void open();

  Path path_;
  FileHandle handle_;
  /// It was handed to this process, and cannot be opened again.
  bool is_inherited_;
  bool is_file_;
  bool is_pipe_ = false;
  /// 0 leaves a serial port's speed as it is.
  std::size_t speeds_tried_ = 0;
};

}  // namespace wayfix
