#include "core/integrity/motion_monitor.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

// Odds of one in twenty.
constexpr double kDoubtfulOdds = 3;
// A fix after an outage earns the credit of one fix, and not of the outage.
constexpr double kLongestCreditS = 2;
// A failure has begun a few seconds before a fix shows it.
constexpr std::int64_t kUnseenNs = 5'000'000'000;
// An estimator that starts again takes about this long to be of use, so closer failures are one.
constexpr std::int64_t kShortestServiceNs = 30'000'000'000;
constexpr std::size_t kMostFailures = 1000;

}  // namespace

bool MotionMonitor::weigh(std::int64_t time_ns, double evidence, double runaway_m_s) {
  if (!last_ns_) sound_ns_ = time_ns;
  const double interval_s = to_seconds(time_ns - std::exchange(last_ns_, time_ns).value_or(time_ns));
  // A receiver's errors come back, so fixes that keep running away are right, however a regime excuses them.
  const double runaway = std::clamp(runaway_m_s, 0.0, model_.runaway_per_s);
  evidence += (runaway - model_.credit_per_s) * std::min(interval_s, kLongestCreditS);
  const bool had_failed = has_failed();
  odds_ = std::clamp(odds_ + evidence, -model_.failure_cost, model_.recovery_cost);
  misfit_ = std::max(0.0, misfit_ + evidence);
  if (odds_ == -model_.failure_cost) sound_ns_ = time_ns;
  if (has_failed() && !had_failed) add_failure({sound_ns_, time_ns});
  if (has_failed() || had_failed) failures_.back().to_ns = time_ns;
  if (!has_failed() || misfit_ < model_.failure_cost) return false;
  misfit_ = 0;
  return true;
}

void MotionMonitor::add_failure(TimeSpan span) {
  span.from_ns -= kUnseenNs;
  const auto first = std::partition_point(failures_.begin(), failures_.end(), [&](const TimeSpan& one) {
    return one.to_ns + kShortestServiceNs < span.from_ns;
  });
  auto end = first;
  for (; end != failures_.end() && end->from_ns - kShortestServiceNs <= span.to_ns; ++end)
    span = {std::min(span.from_ns, end->from_ns), std::max(span.to_ns, end->to_ns)};
  failures_.insert(failures_.erase(first, end), span);
  if (failures_.size() > kMostFailures) failures_.pop_front();
}

bool MotionMonitor::is_in_doubt() const {
  // The cost of a failure is set high against false alarms, so doubt begins halfway to it.
  return odds_ > -model_.failure_cost / 2 && odds_ < kDoubtfulOdds;
}

std::vector<TimeSpan> MotionMonitor::failures(std::int64_t now_ns) const {
  std::vector<TimeSpan> spans(failures_.begin(), failures_.end());
  if (has_failed()) spans.back().to_ns = now_ns;
  return spans;
}

}  // namespace wayfix
