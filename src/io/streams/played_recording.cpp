#include <thread>

#include "io/recordings/frame_queue.hpp"
#include "io/streams/sources.hpp"

namespace wayfix {
namespace {

class PlayedRecording : public LiveSource {
 public:
  PlayedRecording(std::shared_ptr<const Recording> recording, double pace)
      : recording_(std::move(recording)), pace_(pace) {
    const auto add = [&](const auto& samples) {
      for (const auto& sample : samples) script_.emplace_back(sample.timestamp_ns, LiveSample{sample}.value);
    };
    add(recording_->imu);
    add(recording_->gnss);
    add(recording_->magnetometer);
    add(recording_->speeds);
    if (!recording_->gnss.empty()) sea_level_m_ = recording_->sea_level_m(recording_->gnss[0].position);
    if (!recording_->cameras.empty()) {
      frames_.emplace(*recording_, false);
      for (const FrameEntry& frame : recording_->cameras[0].frames)
        script_.emplace_back(frame.timestamp_ns + recording_->calibration.time_shift_ns,
                             Snapshot{frame.timestamp_ns});
    }
    std::stable_sort(script_.begin(), script_.end(),
                     [](const auto& a, const auto& b) { return a.first < b.first; });
  }

  bool read(Delivery& delivery) override {
    if (next_ == script_.size()) return false;
    LiveSample reading{script_[next_].second, true, sea_level_m_};
    if (!started_ns_) started_ns_ = host_ns();
    if (pace_ > 0) {
      reading.arrived_ns =
          *started_ns_ + std::llround(static_cast<double>(script_[next_].first - script_[0].first) / pace_);
      std::this_thread::sleep_for(std::chrono::nanoseconds(
          std::min<std::int64_t>(reading.arrived_ns - host_ns(), kSourceWaitMs * 1'000'000)));
    }
    if (reading.arrived_ns > host_ns()) {
      // A gap in the recording is no hang.
      delivery.readings.push_back({NoFix(), false});
      return true;
    }
    ++next_;
    if (auto* snapshot = std::get_if<Snapshot>(&reading.value)) snapshot->images = next_images();
    delivery.readings.push_back(std::move(reading));
    return true;
  }

  void close() override {}
  [[nodiscard]] bool is_stored() const override { return pace_ == 0; }

 private:
  std::shared_ptr<std::array<Image, 2>> next_images() {
    const DecodedFrame& frame = frames_.value().next();
    auto images = std::make_shared<std::array<Image, 2>>();
    for (std::size_t i = 0; i < images->size(); ++i) {
      const ImageView view = frame.images[i].view();
      if (view.pixels == nullptr) continue;
      Image& image = (*images)[i] = {view.width, view.height};
      image.pixels.reserve(static_cast<std::size_t>(view.width) * view.height);
      for (int y = 0; y < view.height; ++y)
        image.pixels.insert(image.pixels.end(), view.pixels + y * view.stride,
                            view.pixels + y * view.stride + view.width);
    }
    return images;
  }

  std::shared_ptr<const Recording> recording_;
  double pace_;
  double sea_level_m_ = 0;
  /// With the time at which each is due.
  std::vector<std::pair<std::int64_t, decltype(LiveSample::value)>> script_;
  std::optional<FrameQueue> frames_;
  std::size_t next_ = 0;
  std::optional<std::int64_t> started_ns_;
};

}  // namespace

std::unique_ptr<LiveSource> played_recording(std::shared_ptr<const Recording> recording, double pace) {
  return std::make_unique<PlayedRecording>(std::move(recording), pace);
}

}  // namespace wayfix
