#pragma once

#include <array>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include "io/recordings/recording.hpp"

namespace wayfix {

struct DecodedFrame {
  /// An image that cannot be used is empty, and `troubles` says why. One that the odometry does not need is
  /// empty too.
  std::array<Picture, 2> images;
  std::vector<std::string> troubles;
};

/// A recording's frames in order, decoded on demand or a few ahead on a thread.
class FrameQueue {
 public:
  FrameQueue(const Recording& recording, bool has_thread, bool needs_every_pair = true);
  ~FrameQueue();
  FrameQueue(const FrameQueue&) = delete;
  FrameQueue& operator=(const FrameQueue&) = delete;

  /// Valid until the next call. There must be a frame left.
  const DecodedFrame& next();

 private:
  void decode(std::size_t index, DecodedFrame& frame) const;
  void decode_ahead();

  const Recording& recording_;
  bool needs_every_pair_;
  std::vector<bool> is_wanted_;
  std::vector<DecodedFrame> ring_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t asked_ = 0;
  std::size_t decoded_ = 0;
  bool is_stopping_ = false;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace wayfix
