#include "pipeline/live/steady_localizer.hpp"

#include <utility>

#include <fmt/format.h>

#include "core/geometry/camera_model.hpp"
#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct SteadyParameters {
  /// The Localizer's own interval.
  std::int64_t interval_ns = 100'000'000;
  /// A sensor that has given a sample within this time moves the clock on by itself.
  std::int64_t flowing_ns = 500'000'000;
  /// Without one, the clock is held back by this, so that a fix that is a little late is not overtaken.
  std::int64_t jitter_ns = 50'000'000;
  /// A webcam's view across its long side. The true one is learnt.
  double field_of_view_deg = 70;
};
constexpr SteadyParameters kSteady;

LocalizerOptions without_cameras(LocalizerOptions options) {
  options.calibration.cameras.clear();
  options.hidden_rows = 0;
  return options;
}

}  // namespace

SteadyLocalizer::SteadyLocalizer(LocalizerOptions options, bool has_cameras)
    : options_(std::move(options)), localizer_(has_cameras ? options_ : without_cameras(options_)) {
  if (has_cameras)
    picture_size_.emplace(options_.calibration.cameras[0].width, options_.calibration.cameras[0].height);
}

void SteadyLocalizer::add(const LiveSample& reading, std::int64_t now_ns) {
  clock_ns_.emplace(reading.stamp_ns(), now_ns);
  if (!reading.is<GnssFix>() && !reading.is<NoFix>()) flowing_ns_ = now_ns;
  if (const auto* imu = std::get_if<ImuSample>(&reading.value)) extrapolator_.add(*imu);
  std::visit(
      [&]<class Kind>(const Kind& sample) {
        if constexpr (std::is_same_v<Kind, Snapshot>) {
          add_frames(sample);
        } else if constexpr (std::is_same_v<Kind, NoFix>) {
          // A receiver without a fix may lose its date too.
          if (sent_ && sample.timestamp_ns - sent_->timestamp_ns < kLongestSilenceNs)
            localizer_.advance_to(sample.timestamp_ns);
        } else {
          localizer_.push(sample);
        }
      },
      reading.value);
}

void SteadyLocalizer::add_frames(const Snapshot& snapshot) {
  const auto& [first, second] = *snapshot.images;
  // A new Localizer has to find its place again, which it cannot while the fixes are gone.
  if (!first.pixels.empty() && picture_size_ != std::pair(first.width, first.height) &&
      (!sent_ || sent_->status != Status::kCoasting))
    take_camera(first);
  localizer_.push(FrameSample{snapshot.timestamp_ns, first.view(), second.view()});
}

void SteadyLocalizer::take_camera(const Image& image) {
  picture_size_.emplace(image.width, image.height);
  LocalizerOptions options = options_;
  std::vector<Camera>& cameras = options.calibration.cameras;
  cameras.resize(std::min<std::size_t>(cameras.size(), 1));
  // OpenCV's calibration may lack the size.
  if (!cameras.empty() && cameras[0].width == 0)
    std::tie(cameras[0].width, cameras[0].height) = *picture_size_;
  if (cameras.empty() || picture_size_ != std::pair(cameras[0].width, cameras[0].height)) {
    if (!cameras.empty())
      warnings_.push_back(fmt::format(
          "The camera's pictures are {}x{} and its calibration is for {}x{}, so the lens is learnt afresh.",
          image.width, image.height, cameras[0].width, cameras[0].height));
    cameras = {camera_from_view(image.width, image.height, kSteady.field_of_view_deg)};
    options.calibration.lens_is_guess = true;
  }
  try {
    localizer_ = Localizer(options);
  } catch (const std::invalid_argument& error) {
    warnings_.push_back(fmt::format("The camera is not used: {}.", error.what()));
  }
}

// Leaves out those that an extrapolated estimate has overtaken. One that is much older follows a step of the
// clock.
std::vector<Estimate> SteadyLocalizer::unsent(std::vector<Estimate> estimates) {
  std::erase_if(estimates, [&](Estimate& estimate) {
    if (estimate.position || !sent_) extrapolator_.start_from(estimate);
    if (estimate.lane_change != LaneChange::kNone) untold_change_ = estimate.lane_change;
    const std::int64_t behind_ns = sent_ ? sent_->timestamp_ns - estimate.timestamp_ns : -1;
    if (behind_ns >= 0 && behind_ns < kLongestSilenceNs) return true;
    estimate.lane_change = std::exchange(untold_change_, LaneChange::kNone);
    sent_ = estimate;
    return false;
  });
  return estimates;
}

std::vector<Estimate> SteadyLocalizer::take(std::int64_t now_ns, double idle_pace) {
  if (!clock_ns_) return {};
  const auto passed_since = [&](std::int64_t then_ns) {
    return to_nanoseconds(idle_pace * to_seconds(now_ns - then_ns));
  };
  const std::int64_t idle_ns = passed_since(clock_ns_->second);
  if (idle_pace > 0 && flowing_ns_ < now_ns - kSteady.flowing_ns)
    localizer_.advance_to(clock_ns_->first + std::max<std::int64_t>(1, idle_ns - kSteady.jitter_ns));
  std::vector<Estimate> estimates = unsent(localizer_.poll());
  if (!estimates.empty()) {
    sent_at_ns_ = now_ns;
    is_extrapolating_ = false;
  } else if (sent_ && passed_since(sent_at_ns_) >= (is_extrapolating_ ? 1 : 2) * kSteady.interval_ns) {
    // The Localizer waits for frames that have stopped, or doubts a stamp.
    const std::int64_t time_ns =
        std::min(sent_->timestamp_ns + passed_since(sent_at_ns_), clock_ns_.value().first + idle_ns);
    if (time_ns < sent_->timestamp_ns + kSteady.interval_ns / 2) return {};
    sent_ = estimates.emplace_back(extrapolator_.at(time_ns).value());
    sent_->lane_change = estimates[0].lane_change = std::exchange(untold_change_, LaneChange::kNone);
    sent_at_ns_ = now_ns;
    is_extrapolating_ = true;
  }
  return estimates;
}

std::vector<Estimate> SteadyLocalizer::finish() {
  localizer_.finish();
  return unsent(localizer_.poll());
}

}  // namespace wayfix
