#pragma once

#include <deque>

#include "core/fusion/filter/hypothesis.hpp"

namespace wayfix {

/// Notices a change of lane in a plain track. Under open sky a fix's error changes by decimetres over the
/// seconds that the change takes, so it shows as a step of a lane's width in the fixes' offset from the road.
class OffsetStepDetector {
 public:
  /// Takes each step that coasts, as the best hypothesis has read it.
  NoticedChange add(const Step& step, const Reading& reading);

 private:
  struct Sample {
    std::int64_t timestamp_ns = 0;
    /// To the left, from an arbitrary zero.
    double offset_m = 0;
  };

  std::deque<Sample> samples_;
  /// The newest sample from its own line, and from the oldest one.
  double left_m_ = 0;
  double step_m_ = 0;
};

}  // namespace wayfix
