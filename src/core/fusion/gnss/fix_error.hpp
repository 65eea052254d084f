#pragma once

#include <deque>
#include <optional>

#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// Measures the slow part of a receiver's error. A receiver has filtered its fixes, so they are smooth even
/// when they are far off, and one fix held against the next shows nothing. Two things do show it: how far the
/// fixes drift, over tens of seconds, from the integral of the speeds, and how far they lie from the fused
/// estimate.
class FixErrorEstimator {
 public:
  /// `wheels_m` is the distance that the wheels have counted so far, if there are any.
  void add_fix(const WeighedFix& gnss, std::optional<double> wheels_m);
  /// The distance of that fix from the estimate which has taken it in.
  void add_miss(const WeighedFix& gnss, double miss_m);
  /// The fixes have jumped by this much and stayed there, so on one side of the jump they were that far off.
  void add_jump(const WeighedFix& gnss, double jump_m);

  /// Along one axis.
  [[nodiscard]] double sigma_m() const;

 private:
  /// A mean square in which the past fades.
  struct FadingMean {
    double mean = 0;
    double weight_s = 0;
    void add(double value, double duration_s);
  };

  std::optional<WeighedFix> last_;
  std::optional<double> last_wheels_m_;
  /// By time, how far the fixes have drifted from the integral since it began.
  std::deque<std::pair<std::int64_t, Vector2d>> drifts_m_;
  FadingMean drifts_;
  FadingMean misses_;
};

/// Gives each fix of a drive, newest first, what was seen only after it.
double seen_in_hindsight(double seen_sigma_m, double later_sigma_m, double interval_s);

}  // namespace wayfix
