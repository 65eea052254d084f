#include "core/integrity/fix_screen.hpp"

#include <algorithm>
#include <utility>

#include "core/integrity/track_continuity.hpp"

namespace wayfix {
namespace {

struct FixScreenParameters {
  /// A silence is an outage if it is longer than this.
  double outage_s = 10;
  /// And longer than this many of the receiver's own intervals, since a sparse track is no failure.
  double outage_intervals = 2.5;
  /// Its own interval is the mean over about this many.
  double remembered_intervals = 10;
  /// Successive fixes differ by less than this many times the sum of their stated accuracies.
  double reachable_accuracies = 6;
  /// Receivers state less than they err by, so this is the least that is taken.
  double least_accuracy_m = 5;
  /// A receiver that has jumped lately may jump by this many times as much, as one in a street canyon does.
  double reachable_jolts = 3;
  /// A larger jump is no reflection, and excuses no other.
  double largest_jolt_m = 130;
  /// That is remembered for a few streets.
  double jolt_memory_s = 300;
  /// Over a longer interval, a miss of the straight line is the driver's doing.
  double longest_jolt_s = 4;
  /// A receiver that states this speed cannot keep its position to the last digit.
  double stated_moving_m_s = 1;
  /// Motion sensors can be wrong by less than this.
  double sensed_moving_m_s = 3;
  /// Either speed tells of a stop within this time.
  double speed_lag_s = 3;
  /// No tyre grips harder.
  double hardest_braking_m_s2 = 8;
  /// Loggers that write faster than their receiver repeat each fix for up to a few seconds.
  double shortest_freeze_s = 5;
  /// A receiver that holds its position at rest lets go within this distance.
  double released_m = 15;
  /// From rest, and with that distance, a vehicle gets no farther than this in each second.
  double driving_off_m_s = 25;
  /// A remembered position is given for a few seconds, until the satellites are found.
  double shortest_run_s = 10;
  /// A run is contested for no longer than this. By then dead reckoning has little left to say.
  double longest_contest_s = 120;
  /// After this long, a jump back is taken for an accident of its own.
  double longest_excursion_s = 600;
};
constexpr FixScreenParameters kFixScreen;
// The chord of a jump, one before it and two after it.
constexpr std::size_t kKeptFixes = 5;

Vector2d chord_of(const GnssFix& from, const GnssFix& to) {
  return enu_offset(from.position, to.position).head<2>();
}

double allowed_error_m(const GnssFix& fix) {
  return kFixScreen.reachable_accuracies *
         std::max(kFixScreen.least_accuracy_m, fix.horizontal_accuracy_m.value_or(0));
}

Finding outage_finding(const TimeSpan& span, std::int64_t start_ns) {
  return finding_of("outage", span, start_ns, "there was no GNSS fix.");
}

Finding frozen_finding(const TimeSpan& span, std::int64_t start_ns) {
  return finding_of("frozen_fixes", span, start_ns,
                    "the receiver repeated one position while the vehicle moved. Those fixes were left out.");
}

}  // namespace

FixVerdict FixScreen::judge(const GnssFix& fix, const Estimate* reckoned) {
  note_interval(fix);
  if (moved_.empty()) run_ns_ = fix.timestamp_ns;
  verdict_.is_repeat = !moved_.empty() && fix.position.latitude_deg == moved_[0].position.latitude_deg &&
                       fix.position.longitude_deg == moved_[0].position.longitude_deg;
  verdict_.refutes_past = false;
  if (verdict_.is_repeat) {
    repeat(fix, reckoned);
  } else if (!moved_.empty()) {
    verdict_.refutes_past = end_repeats(fix);
    if (can_be_driven(moved_[0], fix)) {
      note_chord(fix);
    } else {
      leap(fix);
    }
  }
  settle(fix, reckoned);
  if (!verdict_.is_repeat) moved_.push_front(fix);
  if (moved_.size() > kKeptFixes) moved_.pop_back();
  if (!verdict_.is_repeat && refute_start()) verdict_.refutes_past = true;
  last_ns_ = fix.timestamp_ns;
  ++verdict_.count;
  verdict_.is_frozen = frozen_ns_.has_value();
  verdict_.is_contested = jump_ && jump_->is_contested;
  return verdict_;
}

bool FixScreen::can_be_driven(const GnssFix& from, const GnssFix& to) const {
  return chord_of(from, to).norm() <
         kFastestVehicleMps * to_seconds(to.timestamp_ns - from.timestamp_ns) +
             std::max(allowed_error_m(from) + allowed_error_m(to), kFixScreen.reachable_jolts * jolt_m_);
}

void FixScreen::note_chord(const GnssFix& fix) {
  const double interval_s = to_seconds(fix.timestamp_ns - moved_[0].timestamp_ns);
  const Vector2d chord = chord_of(moved_[0], fix);
  // After a longer chord the vehicle may well have stopped.
  speeds_m_s_ = {speeds_m_s_[1], interval_s < kFixScreen.longest_jolt_s ? chord.norm() / interval_s : 0};
  jolt_m_ *= std::exp(-interval_s / kFixScreen.jolt_memory_s);
  if (verdict_.count < 2 || moved_.size() < 2 || interval_s > kFixScreen.longest_jolt_s) return;
  const Vector2d before =
      chord_of(moved_[1], moved_[0]) / to_seconds(moved_[0].timestamp_ns - moved_[1].timestamp_ns);
  jolt_m_ = std::clamp((chord - before * interval_s).norm(), jolt_m_, kFixScreen.largest_jolt_m);
}

bool FixScreen::is_outage(double silence_s) const {
  return silence_s > kFixScreen.outage_s &&
         silence_s >
             kFixScreen.outage_intervals * std::exp(log_interval_.value_or(moved_.empty() ? 0 : HUGE_VAL));
}

void FixScreen::note_interval(const GnssFix& fix) {
  const TimeSpan silence{moved_.empty() ? start_ns_ : last_ns_, fix.timestamp_ns};
  if (moved_.size() > 1 && moved_[0].timestamp_ns == last_ns_ &&
      clock_step_ns(moved_[1], moved_[0], fix) > 0) {
    keep_finding(
        findings_,
        finding_of("clock_step", silence, start_ns_,
                   "the clock went forwards while the track went straight on. The estimate began anew."));
    verdict_.run = ++runs_;
    return;
  }
  if (is_outage(silence.length_s())) keep_finding(findings_, outage_finding(silence, start_ns_));
  if (moved_.empty()) return;
  const double own = std::log(silence.length_s());
  log_interval_ = std::lerp(log_interval_.value_or(own), own, 1 / kFixScreen.remembered_intervals);
}

void FixScreen::repeat(const GnssFix& fix, const Estimate* reckoned) {
  const bool moves = fix.speed_m_s.value_or(0) > kFixScreen.stated_moving_m_s ||
                     (reckoned != nullptr && reckoned->speed_m_s > kFixScreen.sensed_moving_m_s);
  // A vehicle that brakes to a stop within an interval has a chord of half its speed before it.
  const double speed_m_s = std::min(speeds_m_s_[0], speeds_m_s_[1]);
  const double interval_s = std::max(1.0, to_seconds(fix.timestamp_ns - last_ns_));
  const bool is_abrupt = speed_m_s > kFixScreen.hardest_braking_m_s2 * interval_s / 2;
  stopped_from_m_s_ = is_abrupt && !moves && reckoned == nullptr ? speed_m_s : 0;
  if (moves && !frozen_ns_) frozen_ns_ = fix.timestamp_ns;
  // Speeds lag a stop. After a longer time the vehicle has left that place, even if it stands again.
  if (!moves && to_seconds(last_ns_ - frozen_ns_.value_or(last_ns_)) < kFixScreen.speed_lag_s)
    frozen_ns_.reset();
}

// Where the next position lies tells whether the vehicle stood meanwhile. Returns true if it did not, and the
// repeats were believed.
bool FixScreen::end_repeats(const GnssFix& fix) {
  stopped_from_m_s_ = 0;
  const std::optional<std::int64_t> frozen_ns = std::exchange(frozen_ns_, std::nullopt);
  const TimeSpan repeats{moved_[0].timestamp_ns + 1, last_ns_};
  if (repeats.length_s() < kFixScreen.shortest_freeze_s) return false;
  const double moved_m = chord_of(moved_[0], fix).norm();
  const double driven_off_m =
      kFixScreen.driving_off_m_s * to_seconds(fix.timestamp_ns - last_ns_) + allowed_error_m(fix);
  const TimeSpan frozen{frozen_ns.value_or(last_ns_), last_ns_};
  if (moved_m < kFixScreen.released_m) {
    if (frozen.length_s() >= kFixScreen.shortest_freeze_s) amend(repeats, false);
  } else if (frozen.length_s() >= kFixScreen.shortest_freeze_s) {
    amend(frozen, true);
    keep_finding(findings_, frozen_finding(frozen, start_ns_));
  } else if (moved_m > driven_off_m && can_be_driven(moved_[0], fix)) {
    amend(repeats, true);
    keep_finding(findings_, frozen_finding(repeats, start_ns_));
    return true;
  }
  return false;
}

void FixScreen::leap(const GnssFix& fix) {
  const Vector2d by_m = chord_of(moved_[0], fix);
  const TimeSpan run{std::exchange(run_ns_, fix.timestamp_ns), moved_[0].timestamp_ns};
  speeds_m_s_ = {};
  verdict_.count = 0;
  if (jump_ && (jump_->by_m + by_m).norm() < jump_->by_m.norm() && can_be_driven(jump_->last, fix) &&
      to_seconds(fix.timestamp_ns - jump_->at_ns) < kFixScreen.longest_excursion_s) {
    // The finding that it was accepted no longer holds.
    std::erase_if(findings_, [&](const Finding& one) {
      return one.from_ns == jump_->at_ns && one.code == "position_jump";
    });
    keep_finding(findings_, jump_finding(last_ns_, "They came back, and those between were left out."));
    amend({jump_->at_ns, last_ns_}, true);
    verdict_.run = jump_.value().run;
    run_ns_ = jump_.value().span.from_ns;
    jump_.reset();
    return;
  }
  if (jump_ && jump_->is_contested) {
    if (run.length_s() < kFixScreen.shortest_run_s) amend({run.from_ns, last_ns_}, true);
    jump_.value().by_m += by_m;
  } else {
    jump_ = {verdict_.run, run, moved_[0], fix.timestamp_ns, by_m};
  }
  verdict_.run = ++runs_;
  has_amendments_ = true;
}

// A remembered position may be within a second's drive of the true one. It shows once three fixes have a
// velocity that does not lead back to it.
bool FixScreen::refute_start() {
  if (moved_.size() < kKeptFixes - 1 || moved_[3].timestamp_ns < run_ns_ ||
      to_seconds(moved_[2].timestamp_ns - run_ns_) > kFixScreen.shortest_run_s)
    return false;
  const Vector2d velocity =
      chord_of(moved_[2], moved_[0]) / to_seconds(moved_[0].timestamp_ns - moved_[2].timestamp_ns);
  const auto miss_m = [&](const GnssFix& fix) {
    return (chord_of(fix, moved_[2]) - velocity * to_seconds(moved_[2].timestamp_ns - fix.timestamp_ns))
        .norm();
  };
  const auto is_off = [&](const GnssFix& fix, double share) {
    return miss_m(fix) > share * std::max(allowed_error_m(fix), allowed_error_m(moved_[2])) +
                             kFixScreen.hardest_braking_m_s2 *
                                 square(to_seconds(moved_[2].timestamp_ns - fix.timestamp_ns)) / 2;
  };
  if (is_off(moved_[1], 1 / kFixScreen.reachable_accuracies) ||
      !std::all_of(moved_.begin() + 3, moved_.end(), [&](const GnssFix& fix) { return is_off(fix, 1); }))
    return false;
  const TimeSpan stale{std::exchange(run_ns_, moved_[2].timestamp_ns), moved_[2].timestamp_ns - 1};
  amend(stale, true);
  jolt_m_ = 0;
  keep_finding(findings_, finding_of("position_jump", stale, start_ns_,
                                     "the fixes were " + distance_text(miss_m(moved_[3])) +
                                         " from where those after them lead back to. They were left out."));
  return true;
}

// A contest ends when the fixes are where the motion sensors have the vehicle, or have outlasted their rival.
void FixScreen::settle(const GnssFix& fix, const Estimate* reckoned) {
  if (!jump_ || !jump_->is_contested) return;
  const bool agrees = reckoned != nullptr && reckoned->position && reckoned->status != Status::kSearching &&
                      enu_offset(*reckoned->position, fix.position).head<2>().norm() < reckoned->radius_95_m;
  if (!agrees && to_seconds(fix.timestamp_ns - jump_->at_ns) <
                     std::min(jump_->span.length_s(), kFixScreen.longest_contest_s))
    return;
  jump_->is_contested = false;
  const bool was_stale = jump_->span.length_s() < kFixScreen.shortest_run_s;
  if (was_stale) amend({jump_->span.from_ns, jump_->at_ns - 1}, true);
  keep_finding(findings_, jump_finding(jump_.value().at_ns,
                                       was_stale ? "The few before were left out."
                                                 : "They stayed there, and the track begins anew."));
}

void FixScreen::amend(const TimeSpan& span, bool is_false) {
  amendments_.emplace_back(span, is_false);
  has_amendments_ = true;
}

Finding FixScreen::jump_finding(std::int64_t to_ns, const char* outcome) const {
  return finding_of("position_jump", {jump_.value().at_ns, to_ns}, start_ns_,
                    "the fixes jumped by " + distance_text(jump_.value().by_m.norm()) +
                        ", which no vehicle can have driven. " + outcome);
}

double FixScreen::doubt_m() const {
  // A lone wild fix casts no doubt on the others, nor does a logger that repeats each fix.
  if (jump_ && jump_->is_contested && last_ns_ > jump_->at_ns) return jump_->by_m.norm();
  const double repeated_s = moved_.empty() ? 0 : to_seconds(last_ns_ - moved_[0].timestamp_ns);
  return repeated_s > kFixScreen.speed_lag_s && repeated_s < kFixScreen.longest_contest_s
             ? stopped_from_m_s_ * repeated_s
             : 0;
}

bool FixScreen::is_false(std::int64_t time_ns, const FixVerdict& verdict) const {
  const auto amended = std::find_if(amendments_.rbegin(), amendments_.rend(),
                                    [&](const auto& one) { return one.first.holds(time_ns); });
  if (amended != amendments_.rend()) return amended->second;
  const bool is_last_and_short = jump_ && jump_->is_contested && time_ns >= run_ns_ &&
                                 to_seconds(last_ns_ - run_ns_) < kFixScreen.shortest_run_s;
  return verdict.is_frozen || is_last_and_short;
}

std::vector<Finding> FixScreen::findings(std::int64_t now_ns) const {
  std::vector<Finding> all(findings_.begin(), findings_.end());
  if (const TimeSpan frozen{frozen_ns_.value_or(last_ns_), last_ns_};
      frozen.length_s() >= kFixScreen.shortest_freeze_s)
    all.push_back(frozen_finding(frozen, start_ns_));
  if (jump_ && jump_->is_contested)
    all.push_back(jump_finding(last_ns_, "Nothing tells which of the two places is right."));
  if (!moved_.empty() && is_outage(to_seconds(now_ns - last_ns_)))
    all.push_back(outage_finding({last_ns_, now_ns}, start_ns_));
  return all;
}

}  // namespace wayfix
