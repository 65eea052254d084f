#include "pipeline/live/source_clock.hpp"

#include <algorithm>

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct SourceClockParameters {
  /// In this time a crystal drifts by 3 ms at most.
  std::int64_t window_ns = 30'000'000'000;
  /// An offset that changes by more than this is a step of the clock, a wild stamp or a backlog.
  std::int64_t far_ns = 1'000'000'000;
  /// A backlog comes in one burst. A step stays for longer than this.
  std::int64_t lasting_ns = 300'000'000;
  /// Stamps run ahead if they are this much faster than real time,
  double ahead_pace = 1.2;
  /// and by more than the first sample can have been late.
  double ahead_s = 0.7;
  /// Jitter alone does not make two intervals in a row slower than this.
  double slow_pace = 0.75;
  /// The pace is measured over intervals of at least this.
  std::int64_t pace_interval_ns = 500'000'000;
};
constexpr SourceClockParameters kSourceClock;

}  // namespace

void SourceClock::add(std::int64_t stamp_ns, std::int64_t arrived_ns) {
  const Arrival arrival{arrived_ns, stamp_ns - arrived_ns};
  if (quickest_.empty()) quickest_ = {first_ = paced_ = arrival};
  measure_pace(arrival);
  const auto is_far_from = [&](std::int64_t other_ns) {
    return std::abs(static_cast<double>(arrival.offset_ns) - static_cast<double>(other_ns)) >
           kSourceClock.far_ns;
  };
  if (is_far_from(offset_ns())) {
    if (!departure_ || is_far_from(departure_->offset_ns)) departure_ = arrival;
    if (arrived_ns - departure_->at_ns < kSourceClock.lasting_ns) return;
    quickest_.clear();
  }
  departure_.reset();
  while (!quickest_.empty() && quickest_.back().offset_ns <= arrival.offset_ns) quickest_.pop_back();
  quickest_.push_back(arrival);
  while (quickest_.front().at_ns < arrived_ns - kSourceClock.window_ns) quickest_.pop_front();
}

void SourceClock::measure_pace(const Arrival& arrival) {
  const auto gained_s = [&](const Arrival& since) {
    return to_seconds(arrival.offset_ns) - to_seconds(since.offset_ns);
  };
  runs_ahead_ = runs_ahead_ ||
                gained_s(first_) > (kSourceClock.ahead_pace - 1) * to_seconds(arrival.at_ns - first_.at_ns) +
                                       kSourceClock.ahead_s;
  if (arrival.at_ns - paced_.at_ns < kSourceClock.pace_interval_ns) return;
  paces_ = {paces_.second, 1 + gained_s(paced_) / to_seconds(arrival.at_ns - paced_.at_ns)};
  paced_ = arrival;
}

double SourceClock::pace() const {
  const auto [slower, faster] = std::minmax(paces_.first, paces_.second);
  return slower > 0 && faster < kSourceClock.slow_pace ? faster : 1;
}

}  // namespace wayfix
