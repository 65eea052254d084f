#include "io/recordings/sensor_clocks.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <functional>

#include "core/geometry/statistics.hpp"
#include "core/geometry/units.hpp"
#include "core/integrity/findings.hpp"
#include "core/integrity/track_continuity.hpp"
#include "io/recordings/manoeuvres.hpp"
#include "io/recordings/recording_checks.hpp"

namespace wayfix {
namespace {

struct ClockParameters {
  /// Offsets are sought this far first, which covers leap seconds and a clock that was set by hand.
  double near_s = 120;
  /// Where none of those fits, this far: a zone is within reach of a long drive.
  double far_s = 7300;
  /// The step of the search. A corner's evidence is a few seconds wide.
  double step_s = 1;
  /// The step in which the best is refined.
  double fine_step_s = 0.05;
  /// The log-odds by which an offset must beat chance and the given clocks, or a step a steady clock.
  double decisive = 15;
  /// An offset this far from the best is of another corner, and must be beaten by half of that.
  double peak_s = 5;
  /// A receiver's own filter makes its positions late by up to this, which is no fault of a clock.
  double least_offset_s = 0.8;
  /// It also makes any offset uncertain by this.
  double latency_sigma_s = 0.1;
  /// GPS time is this far ahead of UTC, since 2017.
  double leap_s = 18;
  /// Steps are sought at so many of the longest gaps.
  std::size_t most_gaps = 6;
  /// A gap is longer than the usual interval by at least this.
  double least_gap_s = 1.5;
};
constexpr ClockParameters kClocks;

/// How far the fixes' clock is ahead of a sensor's, for the fixes from one on.
struct Offset {
  std::size_t first_fix = 0;
  double offset_s = 0;
  double sigma_s = 0;
  double evidence = 0;
};

struct Sensor {
  const char* name;
  std::vector<Channel> channels;
  std::vector<std::int64_t> times_ns;
  std::function<void(std::int64_t)> shift;
  std::vector<Offset> offsets = {};
};

template <class Sample>
void add_sensor(const char* name, std::vector<Sample>& samples, std::vector<Sensor>& sensors) {
  if (samples.empty()) return;
  sensors.push_back({name, channels_of(samples), {}, [&samples](std::int64_t by_ns) {
                       for (Sample& sample : samples) sample.timestamp_ns += by_ns;
                     }});
  for (const Sample& sample : samples) sensors.back().times_ns.push_back(sample.timestamp_ns);
}

double evidence_of(const std::vector<Manoeuvre>& manoeuvres, const Sensor& sensor, double offset_s) {
  double sum = 0;
  for (const Channel& channel : sensor.channels)
    sum += fit_channel(manoeuvres, channel, to_nanoseconds(offset_s)).evidence;
  return sum;
}

// The offset is `assumed_s` unless another is decisively better.
Offset best_offset(std::span<const GnssFix> fixes, const Sensor& sensor, double assumed_s, double reach_s) {
  const std::vector<Manoeuvre> manoeuvres = manoeuvres_of(fixes);
  const auto evidence_at = [&](double offset_s) { return evidence_of(manoeuvres, sensor, offset_s); };
  const Offset assumed{0, assumed_s, 0, evidence_at(assumed_s)};
  Offset best = assumed;
  std::vector<Offset> tried;
  const auto search = [&](double around_s, double within_s, double step_s) {
    for (auto i = static_cast<int>(-within_s / step_s); i * step_s <= within_s; ++i) {
      tried.push_back({0, around_s + i * step_s, 0, evidence_at(around_s + i * step_s)});
      if (tried.back().evidence > best.evidence) best = tried.back();
    }
  };
  search(assumed_s, reach_s, kClocks.step_s);
  search(best.offset_s, kClocks.step_s, kClocks.fine_step_s);
  if (std::abs(best.offset_s - assumed_s) < kClocks.least_offset_s) return {0, assumed_s, 0, best.evidence};
  const auto is_as_good = [&](const Offset& other) {
    return std::abs(other.offset_s - best.offset_s) > kClocks.peak_s &&
           other.evidence > best.evidence - kClocks.decisive / 2;
  };
  if (best.evidence < assumed.evidence + kClocks.decisive + std::log(reach_s / kClocks.step_s) ||
      std::any_of(tried.begin(), tried.end(), is_as_good))
    return assumed;
  // The curvature of a log-likelihood is one over the variance.
  const double half_s = kClocks.step_s / 2;
  const double curvature =
      (2 * best.evidence - evidence_at(best.offset_s - half_s) - evidence_at(best.offset_s + half_s)) /
      square(half_s);
  best.sigma_s =
      std::sqrt(1 / std::max(curvature, 1 / square(kClocks.step_s)) + square(kClocks.latency_sigma_s));
  // Nothing but the leap seconds makes just that offset.
  if (std::abs(std::abs(best.offset_s) - kClocks.leap_s) < 2 * best.sigma_s)
    best = {0, std::copysign(kClocks.leap_s, best.offset_s), 0, best.evidence};
  return best;
}

// The times at which the longest gaps end.
std::vector<std::int64_t> gap_ends(const std::vector<std::int64_t>& times_ns) {
  std::vector<double> intervals_s{0};
  for (std::size_t i = 1; i < times_ns.size(); ++i)
    intervals_s.push_back(to_seconds(times_ns[i] - times_ns[i - 1]));
  const double usual_s = median(intervals_s);
  std::vector<std::pair<double, std::int64_t>> gaps;
  for (std::size_t i = 1; i < times_ns.size(); ++i) {
    if (intervals_s[i] > usual_s + kClocks.least_gap_s)
      gaps.emplace_back(intervals_s[i], times_ns[i - 1] + 1);
  }
  std::sort(gaps.rbegin(), gaps.rend());
  std::vector<std::int64_t> ends_ns;
  for (std::size_t i = 0; i < std::min(gaps.size(), kClocks.most_gaps); ++i)
    ends_ns.push_back(gaps[i].second);
  return ends_ns;
}

// The offsets before and after a gap of the fixes that need no search: both as the whole has it, or apart by
// just that gap. Each must gain a third of the decisive odds for each accident that it adds.
std::array<double, 2> likeliest_offsets(std::span<const GnssFix> before, std::span<const GnssFix> after,
                                        const Sensor& sensor, double whole_s) {
  std::array<double, 2> best{whole_s, whole_s};
  if (before.size() < 2 || after.empty()) return best;
  const double gap_s = to_seconds(after.front().timestamp_ns - before.back().timestamp_ns) -
                       to_seconds(before.back().timestamp_ns - before[before.size() - 2].timestamp_ns);
  const std::array sides{manoeuvres_of(before), manoeuvres_of(after)};
  const auto odds = [&](const std::array<double, 2>& offsets_s) {
    const int accidents = (offsets_s[0] != 0 ? 1 : 0) + (offsets_s[0] != offsets_s[1] ? 1 : 0);
    return evidence_of(sides[0], sensor, offsets_s[0]) + evidence_of(sides[1], sensor, offsets_s[1]) -
           accidents * kClocks.decisive / 3;
  };
  for (const std::array<double, 2> other :
       {std::array{0.0, gap_s}, {whole_s, whole_s + gap_s}, {whole_s - gap_s, whole_s}}) {
    if (odds(other) > odds(best)) best = other;
  }
  return best;
}

// A clock that steps forwards leaves a gap, so steps are sought at the gaps of both. A piece of the track is
// split in two while that fits decisively better.
std::vector<Offset> offsets_to(const std::vector<GnssFix>& fixes, const Sensor& sensor) {
  const double length_s = to_seconds(fixes.back().timestamp_ns - fixes.front().timestamp_ns);
  std::vector<Offset> pieces{best_offset(fixes, sensor, 0, kClocks.near_s)};
  std::vector<std::int64_t> times_ns;
  times_ns.reserve(fixes.size());
  for (const GnssFix& fix : fixes) times_ns.push_back(fix.timestamp_ns);
  std::vector<std::int64_t> gaps_ns = gap_ends(times_ns);
  for (const std::int64_t gap_ns : gap_ends(sensor.times_ns)) gaps_ns.push_back(gap_ns);
  for (const std::int64_t gap_ns : gaps_ns) {
    const std::size_t split = std::lower_bound(times_ns.begin(), times_ns.end(), gap_ns) - times_ns.begin();
    const auto next =
        std::find_if(pieces.begin(), pieces.end(), [&](const Offset& one) { return one.first_fix > split; });
    Offset& piece = *std::prev(next);
    const std::span all(
        fixes.begin() + static_cast<std::ptrdiff_t>(piece.first_fix),
        next == pieces.end() ? fixes.end() : fixes.begin() + static_cast<std::ptrdiff_t>(next->first_fix));
    const std::span earlier = all.first(split - piece.first_fix);
    const std::span later = all.subspan(earlier.size());
    const auto [before_s, after_s] = likeliest_offsets(earlier, later, sensor, piece.offset_s);
    Offset before = best_offset(earlier, sensor, before_s, kClocks.near_s);
    Offset after = best_offset(later, sensor, after_s, kClocks.near_s);
    if (std::abs(before.offset_s - after.offset_s) < kClocks.least_offset_s) continue;
    for (Offset* side : {&before, &after}) {
      if (side->offset_s == piece.offset_s) side->sigma_s = piece.sigma_s;
      if (std::abs(side->offset_s) < kClocks.least_offset_s) *side = {0, 0, 0, side->evidence};
    }
    before.first_fix = piece.first_fix;
    after.first_fix = split;
    piece = before;
    pieces.insert(next, after);
  }
  if (pieces.size() == 1 && pieces[0].evidence < kClocks.decisive && length_s > kClocks.near_s)
    pieces[0] = best_offset(fixes, sensor, 0, std::min(length_s, kClocks.far_s));
  return pieces;
}

bool is_steady_at_zero(const Sensor& sensor) {
  return sensor.offsets.size() == 1 && sensor.offsets[0].offset_s == 0;
}

std::string ahead_text(double offset_s) {
  return fmt::format("{:.2f} s {}", std::abs(offset_s), offset_s > 0 ? "ahead of" : "behind");
}

void move_fixes(const Sensor& sensor, Recording& recording) {
  std::vector<GnssFix> moved_fixes;
  const std::int64_t start_ns = sensor.times_ns.front();
  for (std::size_t i = 0; i < sensor.offsets.size(); ++i) {
    const Offset& piece = sensor.offsets[i];
    const std::size_t end =
        i + 1 < sensor.offsets.size() ? sensor.offsets[i + 1].first_fix : recording.gnss.size();
    const std::size_t kept = moved_fixes.size();
    for (std::size_t k = piece.first_fix; k < end; ++k) {
      GnssFix fix = recording.gnss[k];
      fix.timestamp_ns -= to_nanoseconds(piece.offset_s);
      if (moved_fixes.empty() || fix.timestamp_ns > moved_fixes.back().timestamp_ns)
        moved_fixes.push_back(fix);
    }
    recording.gnss_clock_sigma_s = std::max(recording.gnss_clock_sigma_s, piece.sigma_s);
    if (kept == moved_fixes.size() || (i == 0 && piece.offset_s == 0)) continue;
    recording.warnings.note(finding_of(
        i == 0 ? "clock_offset" : "clock_step",
        {moved_fixes[kept].timestamp_ns, moved_fixes.back().timestamp_ns}, start_ns,
        fmt::format(
            "{}by their motion the fixes' clock is {} that of {}{}. The fixes were moved to that one.",
            i == 0 ? "" : "after a step of one clock, ", ahead_text(piece.offset_s), sensor.name,
            piece.offset_s == kClocks.leap_s ? ", as GPS time is of UTC" : "")));
  }
  recording.gnss = std::move(moved_fixes);
}

// Where the track goes straight on over a gap, and no other sensor has that gap.
void close_steps(Recording& recording) {
  std::vector<GnssFix>& fixes = recording.gnss;
  const std::vector<PartTimes> parts = times_of(recording);
  std::int64_t stepped_ns = 0;
  for (std::size_t i = 2; i < fixes.size(); ++i) {
    fixes[i].timestamp_ns -= stepped_ns;
    const std::int64_t step_ns = clock_step_ns(fixes[i - 2], fixes[i - 1], fixes[i]);
    if (step_ns <= 0) continue;
    const TimeSpan middle{fixes[i - 1].timestamp_ns + step_ns / 2, fixes[i].timestamp_ns - step_ns / 4};
    const auto is_silent_too = [&](const PartTimes& part) {
      const auto next = std::lower_bound(part.times_ns.begin(), part.times_ns.end(), middle.from_ns);
      return part.part != "gnss" && next != part.times_ns.end() && next != part.times_ns.begin() &&
             *next > middle.to_ns;
    };
    if (std::any_of(parts.begin(), parts.end(), is_silent_too)) continue;
    fixes[i].timestamp_ns -= step_ns;
    stepped_ns += step_ns;
    recording.warnings.note(finding_of(
        "clock_step", {fixes[i - 1].timestamp_ns, fixes[i].timestamp_ns}, fixes[0].timestamp_ns,
        fmt::format(
            "the fixes' clock went forwards by {:.1f} s while their track went straight on. The fixes after "
            "that were moved, to follow those before.",
            to_seconds(step_ns))));
  }
}

}  // namespace

void align_sensor_clocks(Recording& recording) {
  if (recording.gnss.empty()) return;
  if (!recording.has_fixes_of_stills) close_steps(recording);
  if (recording.has_given_offset || recording.camera_clock == CameraClock::kUnknown) return;
  std::vector<Sensor> sensors;
  add_sensor("the IMU", recording.imu, sensors);
  add_sensor("the odometry", recording.odometry, sensors);
  add_sensor("the wheels", recording.speeds, sensors);
  for (Sensor& sensor : sensors) sensor.offsets = offsets_to(recording.gnss, sensor);
  const auto agrees = [&](const Sensor& one) {
    return is_steady_at_zero(one) && one.offsets[0].evidence > kClocks.decisive;
  };

  // The fixes give way, unless another sensor sides with them.
  const auto lead = std::find_if_not(sensors.begin(), sensors.end(), is_steady_at_zero);
  if (lead == sensors.end()) return;
  if (std::none_of(sensors.begin(), sensors.end(), agrees)) {
    move_fixes(*lead, recording);
    sensors.erase(lead);
    for (Sensor& sensor : sensors) sensor.offsets = offsets_to(recording.gnss, sensor);
  }
  for (const Sensor& sensor : sensors) {
    const double offset_s = sensor.offsets[0].offset_s;
    if (sensor.offsets.size() > 1 || offset_s == 0) continue;
    const std::int64_t offset_ns = to_nanoseconds(offset_s);
    sensor.shift(offset_ns);
    recording.warnings.note(
        finding_of("clock_offset", {sensor.times_ns.front() + offset_ns, sensor.times_ns.back() + offset_ns},
                   recording.gnss[0].timestamp_ns,
                   fmt::format("by its motion the clock of {} is {} that of the other sensors. Its samples "
                               "were moved to that one.",
                               sensor.name, ahead_text(-offset_s))));
  }
}

std::optional<Recording> realigned_to(const std::vector<PoseSample>& camera_path,
                                      const Recording& recording) {
  if (recording.gnss.empty() || !recording.imu.empty() || recording.has_given_offset ||
      recording.gnss_clock_sigma_s > 0)
    return std::nullopt;
  std::vector<PoseSample> path = camera_path;
  std::vector<Sensor> sensors;
  add_sensor("the camera", path, sensors);
  if (sensors.empty()) return std::nullopt;
  sensors[0].offsets = offsets_to(recording.gnss, sensors[0]);
  if (is_steady_at_zero(sensors[0])) return std::nullopt;
  Recording realigned = recording;
  realigned.warnings = {};
  move_fixes(sensors[0], realigned);
  return realigned;
}

}  // namespace wayfix
