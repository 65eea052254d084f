#include "core/localizer/sample_queue.hpp"

#include <algorithm>

namespace wayfix {

namespace {

std::vector<std::uint8_t> packed(const ImageView& image) {
  std::vector<std::uint8_t> pixels;
  if (image.pixels == nullptr) return pixels;
  pixels.reserve(static_cast<std::size_t>(image.width) * image.height);
  for (int y = 0; y < image.height; ++y) {
    const std::uint8_t* row = image.pixels + y * image.stride;
    pixels.insert(pixels.end(), row, row + image.width);
  }
  return pixels;
}

}  // namespace

HeldFrame::HeldFrame(const FrameSample& frame)
    : shape_(frame), cam0_(packed(frame.cam0)), cam1_(packed(frame.cam1)) {}

FrameSample HeldFrame::view() const {
  const auto view_of = [](const std::vector<std::uint8_t>& pixels, const ImageView& shape) {
    return pixels.empty() ? ImageView() : ImageView{pixels.data(), shape.width, shape.height, shape.width};
  };
  return {shape_.timestamp_ns, view_of(cam0_, shape_.cam0), view_of(cam1_, shape_.cam1)};
}

void SampleQueue::add(std::int64_t time_ns, AnySample sample) {
  if (time_ns > newest_ns_) newest_ns_ = time_ns;
  if (!std::holds_alternative<GnssFix>(sample) && time_ns > newest_frequent_ns_)
    newest_frequent_ns_ = time_ns;
  frames_ += std::holds_alternative<HeldFrame>(sample) ? 1 : 0;
  const std::pair key(time_ns, sample.index());
  waiting_.emplace(key, std::move(sample));
  if (frames_ <= options_.most_waiting_frames) return;
  waiting_.erase(std::find_if(waiting_.begin(), waiting_.end(), [](const auto& entry) {
    return std::holds_alternative<HeldFrame>(entry.second);
  }));
  --frames_;
  ++dropped_frames_;
}

bool SampleQueue::is_full() const {
  constexpr std::size_t kMostSamples = 20'000;
  return waiting_.size() >= kMostSamples;
}

bool SampleQueue::has_due() const {
  // With GNSS alone, nothing would move the clock on until the next fix.
  constexpr std::int64_t kSilenceNs = 500'000'000;
  if (waiting_.empty()) return false;
  const std::int64_t oldest_ns = waiting_.begin()->first.first;
  return is_closed_ || is_full() || oldest_ns + options_.reorder_window_ns <= newest_ns_ ||
         newest_frequent_ns_ < oldest_ns - kSilenceNs;
}

std::optional<AnySample> SampleQueue::take() {
  if (!has_due()) return std::nullopt;
  AnySample sample = std::move(waiting_.extract(waiting_.begin()).mapped());
  frames_ -= std::holds_alternative<HeldFrame>(sample) ? 1 : 0;
  return sample;
}

}  // namespace wayfix
