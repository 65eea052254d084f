#include "io/recordings/frame_queue.hpp"

#include <fmt/format.h>
#include "core/geometry/units.hpp"
#include "core/odometry/window_parameters.hpp"
#include "core/tracking/pyramid.hpp"

namespace wayfix {
namespace {

// Enough to go on decoding through a slow keyframe. Large video takes longer to decode than to track, so few
// of its frames wait.
std::size_t queued_frames(const Recording& recording) {
  const Camera& camera = recording.calibration.cameras.at(0);
  return halvings(camera.width, camera.height) > 0 ? 2 : 6;
}

// Empty for all. Of video above 45 Hz, about 30 frames a second.
std::vector<bool> wanted_frames(const Recording& recording) {
  constexpr double kSlowestThinnedHz = 45;
  const FrameSource& source = recording.cameras[0];
  if (source.videos.empty() || recording.cameras.size() > 1 || source.frames.empty()) return {};
  const double length_s = to_seconds(source.frames.back().timestamp_ns - source.frames.front().timestamp_ns);
  if (static_cast<double>(source.frames.size() - 1) <= kSlowestThinnedHz * length_s) return {};
  std::vector<bool> is_wanted;
  std::int64_t last_ns = source.frames.front().timestamp_ns - kNeedlessFrameNs;
  for (const FrameEntry& frame : source.frames) {
    is_wanted.push_back(frame.timestamp_ns - last_ns >= kNeedlessFrameNs ||
                        (source.tap && source.tap->wants(is_wanted.size())));
    if (is_wanted.back()) last_ns = frame.timestamp_ns;
  }
  return is_wanted;
}

// Successive stereo matches share most of their error, so a track is matched in every second frame. Where
// each frame enters the window, these can be the same frames for all tracks, and the others' second picture
// is not needed.
bool is_spare_pair(const std::vector<FrameEntry>& frames, std::size_t index) {
  // Slower rigs need a depth for each frame's new tracks.
  constexpr double kLongestS = 0.13;
  const auto is_in_step = [&](std::size_t i) {
    const double interval_s = to_seconds(frames[i].timestamp_ns - frames[i - 1].timestamp_ns);
    return interval_s >= kWindow.solve_every_s && interval_s < kLongestS;
  };
  return index % 2 == 1 && index + 1 < frames.size() && is_in_step(index) && is_in_step(index + 1);
}

}  // namespace

void FrameQueue::decode(std::size_t index, DecodedFrame& frame) const {
  const Recording& recording = recording_;
  frame.troubles.clear();
  if (!is_wanted_.empty() && !is_wanted_[index]) return frame.images[0].clear();
  for (std::size_t i = 0; i < recording.cameras.size(); ++i) {
    if (i == 1 && !needs_every_pair_ && is_spare_pair(recording.cameras[0].frames, index))
      return frame.images[1].clear();
    const FrameSource& source = recording.cameras[i];
    const Camera& camera = recording.calibration.cameras[i];
    const std::int64_t time_ns = recording.cameras[0].frames[index].timestamp_ns;
    try {
      const std::optional<std::size_t> own = i == 0 ? index : source.frame_at(time_ns);
      if (!own) {
        throw InputError(source.location.parent_path() / "data.csv", 0,
                         fmt::format("no frame is within 10 ms of cam0's at {} ns", time_ns),
                         "The cameras must be triggered together; else use --without cam1");
      }
      source.skim(*own, is_wanted_, ring_.size() > 1, frame.images[i]);
      const ImageView image = frame.images[i].view();
      if (image.width != camera.width || image.height != camera.height) {
        throw InputError(source.file_of(*own), 0,
                         fmt::format("the image is {}x{}, unlike the others", image.width, image.height),
                         "Replace it");
      }
    } catch (const InputError& error) {
      frame.troubles.emplace_back(error.what());
      frame.images[i].clear();
    }
  }
}

FrameQueue::FrameQueue(const Recording& recording, bool has_thread, bool needs_every_pair)
    : recording_(recording),
      needs_every_pair_(needs_every_pair),
      is_wanted_(wanted_frames(recording)),
      ring_(has_thread ? queued_frames(recording) : 1) {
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
      decode(i, ring_[i % ring_.size()]);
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
    decode(index, frame);
    return frame;
  }
  changed_.notify_all();
  changed_.wait(lock, [&] { return decoded_ > index || failure_; });
  if (decoded_ <= index) std::rethrow_exception(failure_);
  return frame;
}

}  // namespace wayfix
