#pragma once

#include <map>
#include <optional>
#include <variant>
#include <vector>

#include "wayfix/live_localizer.hpp"

namespace wayfix {

/// A frame with pixels of its own.
class HeldFrame {
 public:
  explicit HeldFrame(const FrameSample& frame);
  [[nodiscard]] FrameSample view() const;

 private:
  FrameSample shape_;
  std::vector<std::uint8_t> cam0_;
  std::vector<std::uint8_t> cam1_;
};

/// Of those with one time, the earlier alternative comes first.
using AnySample =
    std::variant<ImuSample, GnssFix, MagnetometerSample, SpeedSample, PoseFix, PoseSample, HeldFrame>;

/// Samples as they come in; samples in the order of time out.
class SampleQueue {
 public:
  explicit SampleQueue(const LiveOptions& options) : options_(options) {}

  void add(std::int64_t time_ns, AnySample sample);
  /// The oldest sample, once nothing older is expected.
  std::optional<AnySample> take();
  /// Nothing more will come.
  void close() { is_closed_ = true; }

  [[nodiscard]] bool has_due() const;
  [[nodiscard]] bool is_full() const;
  [[nodiscard]] bool is_closed() const { return is_closed_; }
  [[nodiscard]] std::int64_t newest_ns() const { return newest_ns_.value_or(0); }
  [[nodiscard]] std::int64_t dropped_frames() const { return dropped_frames_; }

 private:
  LiveOptions options_;
  std::multimap<std::pair<std::int64_t, std::size_t>, AnySample> waiting_;
  std::optional<std::int64_t> newest_ns_;
  /// Of any sample but a fix.
  std::optional<std::int64_t> newest_frequent_ns_;
  int frames_ = 0;
  std::int64_t dropped_frames_ = 0;
  bool is_closed_ = false;
};

}  // namespace wayfix
