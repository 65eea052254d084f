#include "pipeline/report/frame_log.hpp"

#include <algorithm>

namespace wayfix {

void FrameLog::add(std::size_t index, const FrameSample& frame, TrackedFrame tracked) {
  constexpr std::size_t kSamples = 6;
  constexpr std::size_t kFramesWatched = 8;
  constexpr int kShownPx = 720;
  constexpr int kQuality = 70;
  if (!tracked.features.empty() && (counts.empty() || counts.back().timestamp_ns != tracked.timestamp_ns)) {
    const auto kept = static_cast<int>(std::count_if(tracked.features.begin(), tracked.features.end(),
                                                     [](const Feature& f) { return f.is_kept; }));
    counts.push_back({tracked.timestamp_ns, kept, static_cast<int>(tracked.features.size()) - kept});
  }
  if (samples.size() == kSamples || index < (2 * samples.size() + 1) * frame_count_ / (2 * kSamples)) return;

  // Features are judged only on some frames, so one that has rejections is waited for.
  const auto own = std::find_if(recent_.begin(), recent_.end(),
                                [&](const auto& entry) { return entry.first == tracked.timestamp_ns; });
  if (own != recent_.end() && !counts.empty() &&
      (counts.back().rejected > 0 || recent_.size() == kFramesWatched)) {
    samples.push_back(
        {std::move(tracked), frame.cam0.width, frame.cam0.height, encode_jpeg(own->second, kQuality)});
    return recent_.clear();
  }
  if (frame.cam0.pixels == nullptr) return;
  if (recent_.size() == kFramesWatched) recent_.erase(recent_.begin());
  recent_.emplace_back(
      frame.timestamp_ns + time_shift_ns_,
      shrunk(frame.cam0, 1 + (std::max(frame.cam0.width, frame.cam0.height) - 1) / kShownPx));
}

}  // namespace wayfix
