#include "core/localizer/sample_gate.hpp"

#include <algorithm>
#include <utility>

#include "core/geometry/units.hpp"
#include "core/localizer/validation.hpp"

namespace wayfix {
namespace {

struct GateParameters {
  /// A stamp is far ahead beyond this many usual steps.
  double reach_steps = 4;
  /// But not within the time by which a late frame or fix may lag.
  double least_reach_s = 2;
  /// And always beyond this, however sparse the samples are.
  double most_reach_s = 60;
  /// It is far behind beyond the same, or the age of the oldest PoseFix.
  double least_reach_back_s = 5;
  /// The usual step fades by this with each sample that moves the clock on.
  double step_kept = 0.8;
  /// So many samples in a row confirm a step of the clock.
  int confirming_samples = 3;
  /// With steps longer than this they are fixes alone, and two do.
  double sparse_step_s = 0.5;
  /// A step back must also last this long, which a batch that is sent twice seldom does.
  double confirming_back_s = 1;
  /// The steady clock leaps no farther, so that it never overflows.
  double longest_leap_s = 365 * 24 * 3600.0;
  /// For the same reason it starts nearer to zero than this.
  std::int64_t farthest_start_ns = 4'000'000'000'000'000'000;
};
constexpr GateParameters kGate;

std::int64_t& stamp_of(AnySample& sample) {
  return std::visit([](auto& one) -> std::int64_t& { return one.timestamp_ns; }, sample);
}

std::int64_t stamp_of(const AnySample& sample) {
  return std::visit([](const auto& one) { return one.timestamp_ns; }, sample);
}

}  // namespace

const char* describe(Refusal refusal) {
  switch (refusal) {
    case Refusal::kNone:
      return "it was taken";
    case Refusal::kInvalid:
      return "it is not finite, or is out of range";
    case Refusal::kDoesNotFit:
      return "it does not fit the cameras or the odometry that were declared";
    case Refusal::kOutOfOrder:
      return "it is not later than the one of its kind before it";
    case Refusal::kTooOld:
      return "it is too old: other samples are seconds ahead of it";
    case Refusal::kFinished:
      return "the drive has been finished";
  }
  return "";
}

SampleGate::SampleGate(const LocalizerOptions& options, Receiver receiver)
    : calibration_(options.calibration),
      takes_poses_(options.external_odometry != ExternalOdometry::kNone),
      receiver_(std::move(receiver)),
      usual_step_s_(kGate.most_reach_s) {}

Refusal SampleGate::check(const AnySample& sample) const {
  if (is_finished_) return Refusal::kFinished;
  if (!is_valid_time(stamp_of(sample)) || !is_valid_time(time_of(sample))) return Refusal::kInvalid;
  return std::visit(
      [&]<class Kind>(const Kind& one) {
        if constexpr (std::is_same_v<Kind, FrameSample>) {
          return is_valid(one, calibration_) ? Refusal::kNone : Refusal::kDoesNotFit;
        } else {
          const bool fits = std::is_same_v<Kind, PoseSample> ? takes_poses_
                                                             : !std::is_same_v<Kind, PoseFix> ||
                                                                   takes_poses_ ||
                                                                   !calibration_.cameras.empty();
          return !fits ? Refusal::kDoesNotFit : is_valid(one) ? Refusal::kNone : Refusal::kInvalid;
        }
      },
      sample);
}

std::int64_t SampleGate::time_of(const AnySample& sample) const {
  const bool is_of_camera = std::holds_alternative<FrameSample>(sample) ||
                            (std::holds_alternative<PoseFix>(sample) && !takes_poses_);
  return stamp_of(sample) + (is_of_camera ? calibration_.time_shift_ns : 0);
}

std::int64_t SampleGate::reach_ns() const {
  return to_nanoseconds(
      std::clamp(kGate.reach_steps * usual_step_s_, kGate.least_reach_s, kGate.most_reach_s));
}

Refusal SampleGate::offer(const AnySample& sample) {
  if (const Refusal refusal = check(sample); refusal != Refusal::kNone) return refusal;
  const auto* given = std::get_if<GnssFix>(&sample);
  if (given == nullptr) {
    if (!std::holds_alternative<PoseFix>(sample)) fix_clock_.note_other(time_of(sample));
    return admit(sample);
  }
  if (const std::int64_t step_ns = fix_clock_.note_fix(given->timestamp_ns); step_ns != 0)
    note_step("the fixes' clock, against that of the other sensors,", step_ns);
  GnssFix fix = *given;
  fix.timestamp_ns -= fix_clock_.offset_ns();
  return is_valid_time(fix.timestamp_ns) ? admit(fix) : Refusal::kInvalid;
}

std::optional<std::int64_t> SampleGate::advance_to(std::int64_t time_ns) {
  if (is_finished_ || !newest_ns_ || !held_.empty() || !is_valid_time(time_ns) || time_ns <= *newest_ns_ ||
      to_seconds(time_ns - *newest_ns_) > kGate.longest_leap_s ||
      !is_valid_time(time_ns + eras_.back().second))
    return std::nullopt;
  newest_ns_ = time_ns;
  return time_ns + eras_.back().second;
}

void SampleGate::note_step(const char* whose, std::int64_t step_ns) {
  const std::int64_t now_ns = newest_ns_.value() + eras_.back().second;
  keep_finding(
      steps_,
      finding_of("clock_step", {now_ns, now_ns}, eras_.front().first,
                 std::string(whose) + (step_ns > 0 ? " went forwards by " : " went back by ") +
                     std::to_string(std::llround(std::abs(to_seconds(step_ns)))) + " s. The drive went on."));
}

Refusal SampleGate::admit(const AnySample& sample) {
  const std::int64_t time_ns = time_of(sample);
  if (!newest_ns_) begin_era(std::abs(time_ns) < kGate.farthest_start_ns ? time_ns : 0, time_ns);
  const std::int64_t ahead_ns = time_ns - newest_ns_.value();
  const bool is_ahead = ahead_ns > reach_ns();
  const bool is_behind = -ahead_ns > std::max(reach_ns(), to_nanoseconds(kGate.least_reach_back_s));
  if (!is_ahead && !is_behind) {
    // A late sample is no witness against those that are held.
    if (ahead_ns > 0) drop_held();
    if (held_.empty()) departure_ = {};
    return pass_on(sample);
  }
  // One that is far behind may only be late. A second shows a clock that has stepped back.
  if (is_behind && !held_.empty() && !std::exchange(departure_.was_contradicted, true))
    return Refusal::kTooOld;
  depart(time_ns);
  const bool is_confirmed =
      departure_.count >= (usual_step_s_ > kGate.sparse_step_s ? 2 : kGate.confirming_samples);
  if (is_ahead && !is_confirmed) {
    held_.emplace_back(sample);
    return Refusal::kNone;
  }
  if (is_ahead) {
    release_held();
  } else if (is_confirmed && to_seconds(time_ns - departure_.first_ns) >= kGate.confirming_back_s) {
    note_step("the clock", departure_.first_ns - newest_ns_.value());
    begin_era(newest_ns_.value() + eras_.back().second + 1, departure_.first_ns);
  } else {
    return Refusal::kTooOld;
  }
  departure_ = {};
  return pass_on(sample);
}

// A departure goes on while its samples are in order, and within a day of one another.
void SampleGate::depart(std::int64_t time_ns) {
  constexpr double kDayS = 24 * 3600;
  const std::int64_t step_ns = time_ns - departure_.last_ns;
  const bool is_same_way = (time_ns > newest_ns_) == (departure_.last_ns > newest_ns_);
  if (departure_.count == 0 || !is_same_way || step_ns < -reach_ns() || to_seconds(step_ns) > kDayS) {
    // Lone fixes may be days apart.
    if (departure_.count > 0 && is_same_way && step_ns > 0 && usual_step_s_ > kGate.sparse_step_s)
      release_held();
    drop_held();
    departure_ = {time_ns};
  }
  departure_.last_ns = time_ns;
  ++departure_.count;
}

void SampleGate::drop_held() {
  wild_samples_ += std::ssize(std::exchange(held_, {}));
}

void SampleGate::release_held() {
  if (held_.empty()) return;
  if (to_seconds(departure_.first_ns - newest_ns_.value()) > kGate.longest_leap_s)
    begin_era(newest_ns_.value() + eras_.back().second + to_nanoseconds(kGate.longest_leap_s),
              departure_.first_ns);
  for (const HeldSample& held : std::exchange(held_, {}))
    wild_samples_ += pass_on(held.sample()) == Refusal::kNone ? 0 : 1;
}

void SampleGate::begin_era(std::int64_t steady_ns, std::int64_t caller_ns) {
  eras_.emplace_back(steady_ns, steady_ns - caller_ns);
  newest_ns_ = caller_ns;
}

Refusal SampleGate::pass_on(AnySample sample) {
  const std::int64_t time_ns = time_of(sample);
  const std::int64_t steady_ns = time_ns + eras_.back().second;
  if (!is_valid_time(steady_ns)) return Refusal::kInvalid;
  if (time_ns > newest_ns_) {
    const double step_s = to_seconds(time_ns - std::exchange(newest_ns_, time_ns).value());
    usual_step_s_ = std::max(kGate.step_kept * usual_step_s_, std::min(step_s, kGate.most_reach_s));
  }
  stamp_of(sample) += eras_.back().second;
  return receiver_(sample, steady_ns);
}

void SampleGate::finish() {
  release_held();
  is_finished_ = true;
}

void SampleGate::restamp(std::int64_t& timestamp_ns) const {
  if (eras_.empty()) return;
  const auto after = std::partition_point(eras_.begin() + 1, eras_.end(),
                                          [&](const auto& era) { return era.first <= timestamp_ns; });
  timestamp_ns = timestamp_ns - std::prev(after)->second;
}

std::vector<Finding> SampleGate::with_own_findings(std::vector<Finding> findings) const {
  findings.insert(findings.end(), steps_.begin(), steps_.end());
  sort_findings(findings);
  for (Finding& finding : findings) {
    restamp(finding.from_ns);
    restamp(finding.to_ns);
  }
  return findings;
}

void SampleGate::restamp(TrackedFrame& frame) const {
  restamp(frame.timestamp_ns);
  frame.lane.timestamp_ns = frame.timestamp_ns;
}

void SampleGate::restamp(Hindsight& hindsight) const {
  hindsight.findings = with_own_findings(std::move(hindsight.findings));
  restamp(hindsight.smoothed);
  restamp(hindsight.odometry);
  restamp(hindsight.lane_lines);
  for (RouteStretch& stretch : hindsight.route) {
    // A stretch keeps its duration where the clock steps within it.
    const std::int64_t duration_ns = stretch.to_ns - stretch.from_ns;
    restamp(stretch.from_ns);
    stretch.to_ns = stretch.from_ns + duration_ns;
  }
  for (std::int64_t& timestamp_ns : hindsight.rejected_fixes_ns) restamp(timestamp_ns);
}

}  // namespace wayfix
