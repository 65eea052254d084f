#pragma once

#include <deque>

#include "wayfix/samples.hpp"

namespace wayfix {

/// Measures the error that is new in each fix, which tells how a receiver filters and not how good its sky
/// is. A vehicle's path is nearly a parabola over four fixes, so their third difference is that scatter.
class ScatterMeter {
 public:
  /// Returns the scatter's standard deviation along one axis.
  double add(const GnssFix& fix);

 private:
  std::deque<GnssFix> fixes_;
  double variance_m2_ = 0;
  double count_ = 0;
};

}  // namespace wayfix
