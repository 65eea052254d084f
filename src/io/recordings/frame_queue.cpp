#include "io/recordings/frame_queue.hpp"

#include <fmt/format.h>

namespace wayfix {
namespace {

// Enough to go on decoding through a slow keyframe.
constexpr std::size_t kQueuedFrames = 6;

void decode(const Recording& recording, std::size_t index, DecodedFrame& frame) {
  frame.troubles.clear();
  for (std::size_t i = 0; i < recording.cameras.size(); ++i) {
    const FrameSource& source = recording.cameras[i];
    const Camera& camera = recording.calibration.cameras[i];
    const std::int64_t time_ns = recording.cameras[0].frames[index].timestamp_ns;
    Image& image = frame.images[i];
    try {
      const std::optional<std::size_t> own = i == 0 ? index : source.frame_at(time_ns);
      if (!own) {
        throw InputError(source.location.parent_path() / "data.csv", 0,
                         fmt::format("no frame is within 10 ms of cam0's at {} ns", time_ns),
                         "The cameras must be triggered together; else use --without cam1");
      }
      source.read(*own, image);
      if (image.width != camera.width || image.height != camera.height) {
        throw InputError(source.file_of(*own), 0,
                         fmt::format("the image is {}x{}, unlike the others", image.width, image.height),
                         "Replace it");
      }
    } catch (const InputError& error) {
      frame.troubles.emplace_back(error.what());
      image.pixels.clear();
    }
  }
}

}  // namespace

FrameQueue::FrameQueue(const Recording& recording, bool has_thread)
    : recording_(recording), ring_(has_thread ? kQueuedFrames : 1) {
  if (has_thread) thread_ = std::thread([this] { decode_ahead(); });
}

FrameQueue::~FrameQueue() {
  {
    const std::lock_guard lock(mutex_);
    is_stopping_ = true;
  }
  changed_.notify_all();
  if (thread_.joinable()) thread_.join();
}

void FrameQueue::decode_ahead() {
  try {
    for (std::size_t i = 0; i < recording_.cameras[0].frames.size(); ++i) {
      std::unique_lock lock(mutex_);
      // The caller still holds the last frame that it asked for.
      changed_.wait(lock, [&] { return is_stopping_ || i + 1 < asked_ + ring_.size(); });
      if (is_stopping_) return;
      lock.unlock();
      decode(recording_, i, ring_[i % ring_.size()]);
      lock.lock();
      ++decoded_;
      changed_.notify_all();
    }
  } catch (...) {
    const std::lock_guard lock(mutex_);
    failure_ = std::current_exception();
    changed_.notify_all();
  }
}

const DecodedFrame& FrameQueue::next() {
  std::unique_lock lock(mutex_);
  const std::size_t index = asked_++;
  DecodedFrame& frame = ring_[index % ring_.size()];
  if (!thread_.joinable()) {
    decode(recording_, index, frame);
    return frame;
  }
  changed_.notify_all();
  changed_.wait(lock, [&] { return decoded_ > index || failure_; });
  if (decoded_ <= index) std::rethrow_exception(failure_);
  return frame;
}

}  // namespace wayfix
