#pragma once

#include <array>
#include <optional>

#include "core/geometry/earth.hpp"
#include "core/integrity/findings.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// What the fixes before it make of a fix.
struct FixVerdict {
  /// Fixes that one vehicle can have driven through are of one run.
  int run = 0;
  /// How many of its run have come since the last jump.
  int count = 0;
  /// It has the position of the one before it, and so tells nothing new.
  bool is_repeat = false;
  /// It is a repeat while the vehicle moves.
  bool is_frozen = false;
  /// Its run began with a jump, and has not yet lasted as long as the run before it.
  bool is_contested = false;
  /// It shows that fixes which were believed are false, so what was made of those must go.
  bool refutes_past = false;
};

/// Finds where the fixes do what no vehicle can: stop dead from speed, or leap. Errors of the size that
/// reflections make are left to the fusion's receiver model.
class FixScreen {
 public:
  /// Findings count their seconds from `start_ns`.
  explicit FixScreen(std::int64_t start_ns) : start_ns_(start_ns) {}

  /// `reckoned` is where the motion sensors have the vehicle, or null.
  FixVerdict judge(const GnssFix& fix, const Estimate* reckoned);

  /// How far from the fixes the vehicle may be, while nothing tells whether they have jumped or frozen; else
  /// 0.
  [[nodiscard]] double doubt_m() const;
  /// Whether a fix that had this verdict has proved false.
  [[nodiscard]] bool is_false(std::int64_t time_ns, const FixVerdict& verdict) const;
  /// Later fixes have shown a verdict to be wrong, or have settled a contest.
  [[nodiscard]] bool has_amendments() const { return has_amendments_; }
  /// Forgets what only hindsight needs.
  void forget_amendments() { amendments_.clear(); }
  [[nodiscard]] std::vector<Finding> findings(std::int64_t now_ns) const;

 private:
  /// The last jump, for as long as the fixes may come back from it.
  struct Jump {
    /// The run before it: its number, its time and its last fix.
    int run = 0;
    TimeSpan span;
    GnssFix last;
    std::int64_t at_ns = 0;
    Vector2d by_m = Vector2d::Zero();
    bool is_contested = true;
  };

  void note_interval(const GnssFix& fix);
  [[nodiscard]] bool is_outage(double silence_s) const;
  [[nodiscard]] bool can_be_driven(const GnssFix& from, const GnssFix& to) const;
  void note_chord(const GnssFix& fix);
  void repeat(const GnssFix& fix, const Estimate* reckoned);
  bool end_repeats(const GnssFix& fix);
  void leap(const GnssFix& fix);
  bool refute_start();
  void settle(const GnssFix& fix, const Estimate* reckoned);
  void amend(const TimeSpan& span, bool is_false);
  [[nodiscard]] Finding jump_finding(std::int64_t to_ns, const char* outcome) const;

  std::int64_t start_ns_;
  /// The last few fixes with positions of their own, newest first, and the time of the last of all.
  std::deque<GnssFix> moved_;
  std::int64_t last_ns_ = 0;
  /// The mean logarithm of the last intervals.
  std::optional<double> log_interval_;
  /// Along the last two chords.
  std::array<double, 2> speeds_m_s_{};
  /// The speed from which the fixes have stopped dead, where no other sensor can tell if the vehicle has.
  double stopped_from_m_s_ = 0;
  /// The largest recent miss of the straight line through the two fixes before, fading.
  double jolt_m_ = 0;
  std::optional<std::int64_t> frozen_ns_;
  FixVerdict verdict_;
  int runs_ = 0;
  std::int64_t run_ns_ = 0;
  std::optional<Jump> jump_;
  /// Spans whose fixes proved false, or true. A later one overrules an earlier.
  std::vector<std::pair<TimeSpan, bool>> amendments_;
  bool has_amendments_ = false;
  std::deque<Finding> findings_;
};

}  // namespace wayfix
