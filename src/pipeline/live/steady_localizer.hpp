#pragma once

#include <utility>

#include "core/localizer/extrapolator.hpp"
#include "io/streams/source.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

/// A Localizer whose estimates go on at a steady rate, whatever its sensors do. It takes a camera into use
/// when the first frame shows its size. It reads no clock: times named `now_ns` are this machine's.
class SteadyLocalizer {
 public:
  /// The options' cameras are used if `has_cameras`, and else kept for frames of their size.
  SteadyLocalizer(LocalizerOptions options, bool has_cameras);

  /// The reading is on the estimates' clock.
  void add(const LiveSample& reading, std::int64_t now_ns);
  /// The estimates that are due. `idle_pace` is how fast their clock runs while nothing comes.
  std::vector<Estimate> take(std::int64_t now_ns, double idle_pace);
  std::vector<Estimate> finish();

  [[nodiscard]] std::vector<Finding> findings() const { return localizer_.findings(); }
  /// With what has been learnt; it has no camera until one is in use.
  [[nodiscard]] Calibration calibration() const { return localizer_.calibration(); }
  /// What the user should hear of, once.
  Warnings take_warnings() { return std::exchange(warnings_, {}); }

 private:
  void add_frames(const Snapshot& snapshot);
  void take_camera(const Image& image);
  std::vector<Estimate> unsent(std::vector<Estimate> estimates);

  LocalizerOptions options_;
  Localizer localizer_;
  std::optional<std::pair<int, int>> picture_size_;
  Extrapolator extrapolator_;
  /// The last reading's stamp, and when it was added.
  std::optional<std::pair<std::int64_t, std::int64_t>> clock_ns_;
  /// When the last sample was added that was no fix.
  std::optional<std::int64_t> flowing_ns_;
  std::optional<Estimate> sent_;
  std::int64_t sent_at_ns_ = 0;
  bool is_extrapolating_ = false;
  /// Of an estimate that an extrapolated one had overtaken.
  LaneChange untold_change_ = LaneChange::kNone;
  Warnings warnings_;
};

}  // namespace wayfix
