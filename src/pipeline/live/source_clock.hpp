#pragma once

#include <cstdint>
#include <deque>
#include <optional>

namespace wayfix {

/// How a source's clock stands to this machine's. A sample can be held up but never comes early, so the
/// offset is that of the quickest recent one (Olson's passive synchronisation, 2010):
///
///     offset = max (stamp - arrival)
///
class SourceClock {
 public:
  void add(std::int64_t stamp_ns, std::int64_t arrived_ns);

  /// There must have been a sample.
  [[nodiscard]] std::int64_t offset_ns() const { return quickest_.front().offset_ns; }
  /// Its stamps have run faster than this machine's clock, since the first.
  [[nodiscard]] bool runs_ahead() const { return runs_ahead_; }
  /// Its speed over this machine's, where it is clearly slower, as a log is that is fed slowly. Else 1.
  [[nodiscard]] double pace() const;

 private:
  struct Arrival {
    std::int64_t at_ns = 0;
    std::int64_t offset_ns = 0;
  };

  void measure_pace(const Arrival& arrival);

  /// The recent arrivals that no later one has beaten, so the first is the quickest.
  std::deque<Arrival> quickest_;
  /// The first of a run of arrivals that are all far off the offset.
  std::optional<Arrival> departure_;
  Arrival first_;
  Arrival paced_;
  bool runs_ahead_ = false;
  /// Over the last two intervals.
  std::pair<double, double> paces_{1, 1};
};

}  // namespace wayfix
