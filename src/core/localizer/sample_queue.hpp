#pragma once

#include <map>
#include <optional>
#include <set>

#include "core/localizer/held_sample.hpp"
#include "wayfix/live_localizer.hpp"

namespace wayfix {

/// Samples as they come in; samples in the order of time out. Of those with one time, the earlier kind in
/// AnySample comes first.
class SampleQueue {
 public:
  explicit SampleQueue(const LiveOptions& options) : options_(options) {}

  void add(std::int64_t time_ns, HeldSample sample);
  /// The clock has moved on with no sample.
  void advance_to(std::int64_t time_ns) { newest_ns_ = std::max(newest_ns_, std::optional(time_ns)); }
  /// The oldest sample, once nothing older is expected.
  std::optional<HeldSample> take();
  /// Nothing more will come.
  void close() { is_closed_ = true; }

  [[nodiscard]] bool has_due() const;
  [[nodiscard]] bool is_full() const;
  [[nodiscard]] const std::optional<std::int64_t>& newest_ns() const { return newest_ns_; }
  [[nodiscard]] std::int64_t dropped_frames() const { return dropped_frames_; }

 private:
  void drop_surplus_frames();

  LiveOptions options_;
  std::multimap<std::pair<std::int64_t, std::size_t>, HeldSample> waiting_;
  std::optional<std::int64_t> newest_ns_;
  /// Of any sample but a fix.
  std::optional<std::int64_t> newest_frequent_ns_;
  /// The times of the frames that wait.
  std::multiset<std::int64_t> frames_ns_;
  std::int64_t dropped_frames_ = 0;
  bool is_closed_ = false;
};

}  // namespace wayfix
