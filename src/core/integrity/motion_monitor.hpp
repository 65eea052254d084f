#pragma once

#include <optional>

#include "core/fusion/filter/parameters.hpp"
#include "core/integrity/findings.hpp"

namespace wayfix {

/// Decides whether the motion sensors tell how the vehicle moves, by which of two estimators predicts the
/// fixes better: the one that uses them, or the one that has the fixes alone. It is Page's cumulative sum
/// test (1954) on the log-odds that they have failed:
///
///     odds = clamp(odds + log p(fix | fixes alone) - log p(fix | all sensors) - credit * interval)
///
class MotionMonitor {
 public:
  /// The model must outlive it.
  explicit MotionMonitor(const IntegrityModel& model) : model_(model), odds_(-model.failure_cost) {}

  /// `evidence` is that difference, and `runaway_m_s` how much more their velocities differ than the fixes
  /// explain. Returns true if the estimator with all sensors should start again.
  bool weigh(std::int64_t time_ns, double evidence, double runaway_m_s);

  /// One that was found in another way.
  void add_failure(TimeSpan span);

  [[nodiscard]] bool has_failed() const { return odds_ > 0; }
  /// Neither is likely enough for a radius of 95% to leave the other out.
  [[nodiscard]] bool is_in_doubt() const;
  /// When they failed, from the first sign to the hand-back. One that lasts ends at `now_ns`.
  [[nodiscard]] std::vector<TimeSpan> failures(std::int64_t now_ns) const;

 private:
  const IntegrityModel& model_;
  double odds_;
  /// The same sum since the last start, which has no ceiling.
  double misfit_ = 0;
  std::optional<std::int64_t> last_ns_;
  /// The last fix at which nothing spoke against them.
  std::int64_t sound_ns_ = 0;
  std::deque<TimeSpan> failures_;
};

}  // namespace wayfix
