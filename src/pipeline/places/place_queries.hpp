#pragma once

#include <future>
#include "io/video/image_file.hpp"
#include "pipeline/places/locator.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

/// Locates some of a drive's frames beside the tracking. A frame's fix is handed over a fixed time of the
/// drive after it, however quick the machine, so that a replay is deterministic.
class PlaceQueries {
 public:
  /// With `awaits_hint` the first query waits for the first estimate, which a receiver makes worth more than
  /// the frame that is lost.
  PlaceQueries(Locator locator, const Calibration& calibration, bool awaits_hint, bool on_own_thread)
      : locator_(std::move(locator)),
        camera_(calibration.cameras.at(0)),
        awaits_hint_(awaits_hint),
        on_own_thread_(on_own_thread) {}

  /// Before the localizer gets `frame`. `live` is what it has estimated so far.
  void advance(const FrameSample& frame, const std::vector<Estimate>& live, Localizer& localizer);

  std::int64_t queries = 0;
  std::int64_t located = 0;

 private:
  Locator locator_;
  Camera camera_;
  bool awaits_hint_;
  bool on_own_thread_;
  std::int64_t asked_ns_ = 0;
  bool is_slow_ = false;
  std::future<std::optional<PoseFix>> answer_;
};

}  // namespace wayfix
