#include "core/localizer/sample_queue.hpp"

#include <algorithm>

namespace wayfix {

namespace {

struct QueueLimits {
  /// A minute of a phone's sensors.
  std::size_t most_samples = 20'000;
  /// The longest reorder window of a fast camera. No more frames are held for sorting, whatever their stamps.
  std::ptrdiff_t most_unsorted_frames = 120;
  /// With GNSS alone nothing would move the clock on until the next fix, so after this silence of all else
  /// nothing is waited for.
  std::int64_t silence_ns = 500'000'000;
};
constexpr QueueLimits kQueue;

}  // namespace

void SampleQueue::add(std::int64_t time_ns, HeldSample sample) {
  if (time_ns > newest_ns_) newest_ns_ = time_ns;
  if (!std::holds_alternative<GnssFix>(sample.sample()) && time_ns > newest_frequent_ns_)
    newest_frequent_ns_ = time_ns;
  const bool is_frame = sample.is_frame();
  const std::pair key(time_ns, sample.sample().index());
  waiting_.emplace(key, std::move(sample));
  if (!is_frame) return;
  frames_ns_.insert(time_ns);
  drop_surplus_frames();
}

// Frames that are still being sorted are no sign of overload.
void SampleQueue::drop_surplus_frames() {
  const std::ptrdiff_t unsorted = std::distance(
      frames_ns_.upper_bound(newest_ns_.value() - options_.reorder_window_ns), frames_ns_.end());
  while (std::ssize(frames_ns_) >
         options_.most_waiting_frames + std::min(unsorted, kQueue.most_unsorted_frames)) {
    waiting_.erase(std::find_if(waiting_.begin(), waiting_.end(),
                                [](const auto& entry) { return entry.second.is_frame(); }));
    frames_ns_.erase(frames_ns_.begin());
    ++dropped_frames_;
  }
}

bool SampleQueue::is_full() const {
  return waiting_.size() >= kQueue.most_samples;
}

bool SampleQueue::has_due() const {
  if (waiting_.empty()) return false;
  const std::int64_t oldest_ns = waiting_.begin()->first.first;
  return is_closed_ || is_full() || oldest_ns + options_.reorder_window_ns <= newest_ns_ ||
         newest_frequent_ns_ < oldest_ns - kQueue.silence_ns;
}

std::optional<HeldSample> SampleQueue::take() {
  if (!has_due()) return std::nullopt;
  HeldSample sample = std::move(waiting_.extract(waiting_.begin()).mapped());
  if (sample.is_frame()) frames_ns_.erase(frames_ns_.begin());
  return sample;
}

}  // namespace wayfix
