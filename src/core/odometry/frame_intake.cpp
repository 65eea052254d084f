#include "core/odometry/frame_intake.hpp"

#include <algorithm>

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct JitterParameters {
  /// The jitter is measured over a second of frames.
  std::size_t intervals_kept = 30;
  /// Until there are a few, it is a phone's.
  double unknown_s = 0.002;
  /// It is never finer than a clock's.
  double finest_s = 1e-4;
  /// The errors of neighbouring timestamps are alike, so their intervals show only one part in so many.
  double unseen_factor = 4;
};
constexpr JitterParameters kJitter;

// Cameras run evenly, so uneven timestamps are wrong timestamps. A dropped frame is not unevenness.
double jitter_sigma(const std::deque<double>& intervals_s) {
  if (intervals_s.size() < 5) return kJitter.unknown_s;
  const double usual = median({intervals_s.begin(), intervals_s.end()});
  double sum = 0;
  for (const double interval : intervals_s) sum += square(std::remainder(interval, usual));
  return kJitter.finest_s +
         kJitter.unseen_factor * std::sqrt(sum / static_cast<double>(2 * intervals_s.size()));
}

}  // namespace

std::shared_ptr<const Pyramid> FrameIntake::pyramid_of(const ImageView& image) {
  if (image.pixels == nullptr) return nullptr;
  auto unused = std::find_if(pyramids_.begin(), pyramids_.end(),
                             [](const auto& pyramid) { return pyramid.use_count() == 1; });
  if (unused == pyramids_.end()) unused = pyramids_.insert(unused, std::make_shared<Pyramid>());
  (*unused)->build(image);
  return *unused;
}

ReadyFrame FrameIntake::take(const FrameSample& frame) {
  if (last_stamp_ns_) intervals_s_.push_back(to_seconds(frame.timestamp_ns - *last_stamp_ns_));
  if (intervals_s_.size() > kJitter.intervals_kept) intervals_s_.pop_front();
  last_stamp_ns_ = frame.timestamp_ns;
  return {frame.timestamp_ns,        0, 0, pyramid_of(frame.cam0), pyramid_of(frame.cam1),
          jitter_sigma(intervals_s_)};
}

}  // namespace wayfix
