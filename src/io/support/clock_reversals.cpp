#include "io/support/clock_reversals.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <span>
#include <utility>

#include "core/geometry/earth.hpp"
#include "core/integrity/findings.hpp"
#include "core/integrity/track_continuity.hpp"
#include "core/localizer/validation.hpp"

namespace wayfix {
namespace {

// GPS counts its weeks in ten bits.
constexpr std::int64_t kRollOverNs = 1024LL * 7 * 86'400 * 1'000'000'000;
// Rows that were written by two threads are out of order by less.
constexpr std::int64_t kLeastReversalNs = 1'000'000'000;
// So many rows in order on each side tell a clock that stepped from one wild stamp.
constexpr std::size_t kSteadyRows = 3;

template <class Sample>
bool is_earlier(const Sample& a, const Sample& b) {
  return a.timestamp_ns < b.timestamp_ns;
}

// The sample of the earlier rows that has about this time, if they cover it.
template <class Sample>
const Sample* covering(std::span<const Sample> earlier, const Sample& sample, std::int64_t interval_ns) {
  const auto found = std::lower_bound(earlier.begin(), earlier.end(), sample, is_earlier<Sample>);
  return found != earlier.end() && (found->timestamp_ns - sample.timestamp_ns) / 2 <= interval_ns ? &*found
                                                                                                  : nullptr;
}

// `goes_on` gets the rows before a reversal, those from it on, and their interval.
template <class Sample, class GoesOn>
void join(std::vector<Sample>& samples, const Path& file, Warnings& warnings, GoesOn goes_on) {
  std::size_t first = 0;
  for (std::size_t i = 1; i + kSteadyRows <= samples.size(); ++i) {
    const std::int64_t back_ns = samples[i - 1].timestamp_ns - samples[i].timestamp_ns;
    if (back_ns <= 0) continue;
    const std::span<const Sample> earlier(samples.data() + std::exchange(first, i), samples.data() + i);
    const auto later = std::span(samples).subspan(i);
    if (back_ns < kLeastReversalNs || earlier.size() < kSteadyRows ||
        !std::is_sorted(later.begin(), later.begin() + kSteadyRows, is_earlier<Sample>) ||
        later[kSteadyRows - 1].timestamp_ns - later[0].timestamp_ns > kPauseNs + back_ns / 2)
      continue;
    const std::int64_t interval_ns = earlier.back().timestamp_ns - earlier[earlier.size() - 2].timestamp_ns;
    const bool rolled_over = back_ns <= kRollOverNs && back_ns > kRollOverNs - kRollOverNs / 1024;
    if (!rolled_over && !goes_on(earlier, later, interval_ns)) continue;
    const double step_s =
        rolled_over ? to_seconds(kRollOverNs) : to_seconds(back_ns) + to_seconds(interval_ns);
    const auto would_overflow = [&](const Sample& one) {
      return to_seconds(one.timestamp_ns) + step_s > to_seconds(kLatestNs);
    };
    if (step_s > to_seconds(kLatestNs) || std::any_of(later.begin(), later.end(), would_overflow)) continue;
    for (Sample& sample : later) sample.timestamp_ns += rolled_over ? kRollOverNs : back_ns + interval_ns;
    first = earlier.data() - samples.data();
    warnings.note(finding_of(
        "clock_step", {earlier.back().timestamp_ns, later[0].timestamp_ns}, samples[0].timestamp_ns,
        fmt::format(
            "the clock of {} went back by {}. The rows after that were moved, to follow those before.",
            file.empty() ? "a sensor" : file.string(),
            rolled_over ? "1024 weeks, as GPS's week number rolled over" : fmt::format("{:.1f} s", step_s))));
  }
}

// Two readings of one sensor at one time differ only if its clock has stepped. Equal ones were written twice.
template <class Sample, class Reading>
void join_readings(std::vector<Sample>& samples, const Path& file, Warnings& warnings, Reading reading) {
  join(samples, file, warnings,
       [&](std::span<const Sample> earlier, std::span<const Sample> later, std::int64_t interval_ns) {
         const Sample* same_time = covering(earlier, later[0], interval_ns);
         return same_time != nullptr && reading(*same_time) != reading(later[0]);
       });
}

}  // namespace

void join_reversals(std::vector<GnssFix>& fixes, const Path& file, Warnings& warnings) {
  // Two fixes of one place are nearer than this.
  constexpr double kSamePlaceM = 50;
  const auto are_near = [](const GnssFix& a, const GnssFix& b) {
    return enu_offset(a.position, b.position).head<2>().norm() < kSamePlaceM;
  };
  join(fixes, file, warnings,
       [&](std::span<const GnssFix> earlier, std::span<const GnssFix> later, std::int64_t interval_ns) {
         if (follows_at_once(earlier[earlier.size() - 2], earlier.back(), later[0])) return true;
         // Else the file's order must join up, and that of the stamps must not.
         const GnssFix* same_time = covering(earlier, later[0], interval_ns);
         return are_near(earlier.back(), later[0]) && same_time != nullptr && !are_near(*same_time, later[0]);
       });
}

void join_reversals(std::vector<ImuSample>& samples, const Path& file, Warnings& warnings) {
  join_readings(samples, file, warnings, [](const ImuSample& one) { return one.accel_m_s2; });
}

void join_reversals(std::vector<SpeedSample>& samples, const Path& file, Warnings& warnings) {
  join_readings(samples, file, warnings, [](const SpeedSample& one) { return one.speed_m_s; });
}

void join_reversals(std::vector<MagnetometerSample>& samples, const Path& file, Warnings& warnings) {
  join_readings(samples, file, warnings, [](const MagnetometerSample& one) { return one.field_microtesla; });
}

void join_reversals(std::vector<PoseSample>& samples, const Path& file, Warnings& warnings) {
  join_readings(samples, file, warnings, [](const PoseSample& one) { return one.T_world_body.translation; });
}

}  // namespace wayfix
