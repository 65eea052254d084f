#include "io/recordings/replay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <limits>
#include "io/recordings/frame_queue.hpp"

namespace wayfix {
namespace {

constexpr std::int64_t kNever = std::numeric_limits<std::int64_t>::max();

// Merges the sensors other than the one that sets the pace.
class SensorFeed {
 public:
  SensorFeed(const Recording& recording, Localizer& localizer)
      : recording_(recording), localizer_(localizer) {}

  [[nodiscard]] std::int64_t next_ns() const {
    return std::min({time_at(recording_.imu, 0), time_at(recording_.gnss, 1),
                     time_at(recording_.magnetometer, 2), time_at(recording_.speeds, 3)});
  }

  void push_until(std::int64_t until_ns) {
    for (std::int64_t now_ns = next_ns(); now_ns <= until_ns && now_ns != kNever; now_ns = next_ns()) {
      push_if_due(recording_.imu, 0, now_ns);
      push_if_due(recording_.gnss, 1, now_ns);
      push_if_due(recording_.magnetometer, 2, now_ns);
      push_if_due(recording_.speeds, 3, now_ns);
    }
  }

  [[nodiscard]] double share_done() const {
    return static_cast<double>(next_[0] + next_[1]) /
           static_cast<double>(recording_.imu.size() + recording_.gnss.size());
  }

 private:
  template <class Sample>
  [[nodiscard]] std::int64_t time_at(const std::vector<Sample>& samples, int stream) const {
    return next_[stream] < samples.size() ? samples[next_[stream]].timestamp_ns : kNever;
  }

  template <class Sample>
  void push_if_due(const std::vector<Sample>& samples, int stream, std::int64_t now_ns) {
    if (time_at(samples, stream) == now_ns) localizer_.push(samples[next_[stream]++]);
  }

  const Recording& recording_;
  Localizer& localizer_;
  std::array<std::size_t, 4> next_{};
};

void replay_frames(const Recording& recording, Localizer& localizer, SensorFeed& sensors, bool decode_ahead,
                   Warnings& warnings, const ReplayHooks& hooks) {
  constexpr std::size_t kNamedTroubles = 5;
  const std::vector<FrameEntry>& entries = recording.cameras[0].frames;
  FrameQueue frames(recording, decode_ahead, hooks.needs_every_pair);
  std::size_t troubles = 0;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const DecodedFrame& frame = frames.next();
    if (!frame.troubles.empty() && ++troubles <= kNamedTroubles)
      warnings.push_back("Skipped: " + frame.troubles.front());
    if (troubles > std::max<std::size_t>(2, entries.size() / 4)) {
      throw InputError(recording.cameras[0].location.parent_path(), 0,
                       "over a quarter of the frames cannot be used, such as " + frame.troubles.front(),
                       "Check that the recording was copied whole");
    }
    sensors.push_until(entries[i].timestamp_ns + recording.calibration.time_shift_ns);
    const FrameSample sample{entries[i].timestamp_ns, frame.images[0].view(), frame.images[1].view()};
    hooks.before_frame(i, sample);
    localizer.push(sample);
    if (!hooks.go_on(static_cast<double>(i + 1) / static_cast<double>(entries.size()))) break;
  }
  if (troubles > kNamedTroubles)
    warnings.push_back(counted(troubles - kNamedTroubles, "more [frame was|frames were] skipped."));
}

}  // namespace

void replay(const Recording& recording, Localizer& localizer, bool decode_ahead, Warnings& warnings,
            const ReplayHooks& hooks) {
  constexpr std::int64_t kSliceNs = 1'000'000'000;
  SensorFeed sensors(recording, localizer);
  if (!recording.cameras.empty())
    return replay_frames(recording, localizer, sensors, decode_ahead, warnings, hooks);
  for (std::size_t i = 0; i < recording.odometry.size(); ++i) {
    sensors.push_until(recording.odometry[i].timestamp_ns);
    localizer.push(recording.odometry[i]);
    if (!hooks.go_on(static_cast<double>(i + 1) / static_cast<double>(recording.odometry.size()))) break;
  }
  while (recording.odometry.empty() && sensors.next_ns() != kNever) {
    sensors.push_until(sensors.next_ns() + kSliceNs);
    if (!hooks.go_on(sensors.share_done())) break;
  }
}

}  // namespace wayfix
