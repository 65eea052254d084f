#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "wayfix/localizer.hpp"

namespace wayfix {

struct LiveOptions {
  /// Samples are held this long, by their own clock, so that those which come out of order can be sorted.
  std::int64_t reorder_window_ns = 50'000'000;
  /// When more frames than this have been sorted and wait for the machine, the oldest is dropped.
  int most_waiting_frames = 8;
  /// Without a thread of its own, all work is done inside `push`, whatever the other options say.
  bool own_thread = true;
};

/// What became of the samples. After `finish`, each is in exactly one of these.
struct LiveCounts {
  /// The machine was too slow for them.
  std::int64_t dropped_frames = 0;
  /// They came after a later one of their kind had been used, or twice, or were refused as too old.
  std::int64_t late_samples = 0;
  /// Their stamps were far ahead of those before and after them.
  std::int64_t wild_samples = 0;
  /// For any other reason.
  std::int64_t refused_samples = 0;
  std::int64_t used_samples = 0;
};

/// A Localizer for sensors that call back as they please. Every function may be called from any thread.
class LiveLocalizer {
 public:
  /// Throws std::invalid_argument, with the cause, for options that cannot work.
  explicit LiveLocalizer(LocalizerOptions options, LiveOptions live = {});
  ~LiveLocalizer();
  LiveLocalizer(const LiveLocalizer&) = delete;
  LiveLocalizer& operator=(const LiveLocalizer&) = delete;

  /// Queues a sample, or says why not. A frame is copied and never waits. The others are never dropped: they
  /// wait if 20,000 are queued. Wild stamps and steps of the clock are treated as by Localizer.
  Refusal offer(const AnySample& sample);

  /// Each is `offer(sample) == Refusal::kNone`.
  bool push(const ImuSample& sample);
  bool push(const GnssFix& fix);
  bool push(const MagnetometerSample& sample);
  bool push(const SpeedSample& sample);
  bool push(const PoseSample& sample);
  bool push(const FrameSample& frame);
  bool push(const PoseFix& fix);

  /// As Localizer's. It counts as the newest sample's time.
  void advance_to(std::int64_t timestamp_ns);

  /// The newest estimate, carried on by the gyro to the time of the newest sample. Call it at any rate.
  [[nodiscard]] std::optional<Estimate> latest() const;

  /// As Localizer's with `fills_gaps`. Of those that are not collected, the last 10,000 are kept.
  std::vector<Estimate> poll();
  [[nodiscard]] TrackedFrame tracked() const;
  [[nodiscard]] LiveCounts counts() const;
  /// These three are as Localizer's.
  [[nodiscard]] std::vector<Finding> findings() const;
  [[nodiscard]] Calibration calibration() const;
  void add_roads(const std::vector<Road>& roads);

  /// Works off what is queued and ends the drive. Other calls do not wait for the smoothing. One more `poll`
  /// gives the last live estimates.
  Hindsight finish();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace wayfix
