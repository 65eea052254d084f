#include "io/recordings/driven_parts.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <utility>

#include "core/geometry/earth.hpp"
#include "core/integrity/track_continuity.hpp"
#include "io/recordings/recording_checks.hpp"

namespace wayfix {
namespace {

struct DrivenPartParameters {
  /// The fastest trains are slower.
  double flying_m_s = 100;
  /// Nothing but a rocket is faster: such fixes are wild, and not of a flight.
  double wild_m_s = 600;
  /// Fewer such chords in a row are a jump of the fixes.
  std::size_t flying_chords = 5;
  /// No queue stands this long, and a delivery seldom does.
  double long_stay_s = 600;
  /// A parked receiver wanders this far, between buildings.
  double stay_radius_m = 60;
  /// Indoors it strays farther, and comes back within this time.
  double straying_s = 130;
  /// So much of each end is kept, for the last metres of arriving and the first of leaving.
  std::int64_t kept_ns = 65'000'000'000;
  /// A vehicle that circles in a yard is faster than this, and a wandering fix slower.
  double rolling_m_s = 2;
  /// That speed is taken over this long.
  double rolling_over_s = 10;
  /// Wandering fixes reach it for less than this share of the time.
  double rolling_share = 0.1;
  /// A month of eight-hour days. Memory grows with the rows, by about 50 MB for each hour.
  double longest_driving_h = 250;
};
constexpr DrivenPartParameters kDriven;

double metres_between(const Geodetic& from, const Geodetic& to) {
  return enu_offset(from, to).head<2>().norm();
}

double chord_speed_m_s(const GnssFix& from, const GnssFix& to) {
  return metres_between(from.position, to.position) / to_seconds(to.timestamp_ns - from.timestamp_ns);
}

// The last fix that is still in the cloud which begins at `first`.
std::size_t last_of_stay(const std::vector<GnssFix>& fixes, std::size_t first) {
  Geodetic centre = fixes[first].position;
  std::size_t last = first;
  for (std::size_t i = first + 1, count = 1; i < fixes.size(); ++i) {
    if (metres_between(centre, fixes[i].position) < kDriven.stay_radius_m) {
      centre = moved(centre, enu_offset(centre, fixes[i].position) / static_cast<double>(++count));
      last = i;
    } else if (to_seconds(fixes[i].timestamp_ns - fixes[last].timestamp_ns) > kDriven.straying_s ||
               fixes[i].speed_m_s.value_or(0) > kDriven.rolling_m_s ||
               metres_between(centre, fixes[i].position) > 3 * kDriven.stay_radius_m) {
      break;
    }
  }
  return last;
}

bool rolls(const std::vector<GnssFix>& fixes, std::size_t first, std::size_t last) {
  double rolling = 0;
  double all = 0;
  for (std::size_t from = first, to = first; to <= last; ++to) {
    if (to_seconds(fixes[to].timestamp_ns - fixes[from].timestamp_ns) < kDriven.rolling_over_s) continue;
    rolling += std::max(chord_speed_m_s(fixes[from], fixes[to]), fixes[to].speed_m_s.value_or(0)) >
                       kDriven.rolling_m_s
                   ? 1
                   : 0;
    ++all;
    from = to;
  }
  return rolling > kDriven.rolling_share * all;
}

template <class Sample>
void erase_within(std::vector<Sample>& samples, const std::vector<TimeSpan>& spans) {
  std::erase_if(samples, [&](const Sample& sample) {
    const auto span = std::partition_point(
        spans.begin(), spans.end(), [&](const TimeSpan& one) { return one.to_ns < sample.timestamp_ns; });
    return span != spans.end() && span->holds(sample.timestamp_ns);
  });
}

void erase_spans(Recording& recording, const std::vector<TimeSpan>& spans) {
  erase_within(recording.gnss, spans);
  erase_within(recording.imu, spans);
  erase_within(recording.magnetometer, spans);
  erase_within(recording.speeds, spans);
}

}  // namespace

void leave_out_flights(Recording& recording) {
  const std::vector<GnssFix>& fixes = recording.gnss;
  std::vector<TimeSpan> flights;
  for (std::size_t first = 1, end = 1; first < fixes.size(); first = ++end) {
    std::size_t flying = 0;
    double fastest_m_s = 0;
    for (; end < fixes.size(); ++end) {
      const double speed_m_s = chord_speed_m_s(fixes[end - 1], fixes[end]);
      if (speed_m_s < kFastestVehicleMps || speed_m_s > kDriven.wild_m_s) break;
      flying += speed_m_s > kDriven.flying_m_s ? 1 : 0;
      fastest_m_s = std::max(fastest_m_s, speed_m_s);
    }
    if (flying < kDriven.flying_chords) continue;
    flights.push_back({fixes[first == 1 ? 0 : first].timestamp_ns, fixes[end - 1].timestamp_ns});
    recording.warnings.note(finding_of(
        "too_fast", flights.back(), fixes[0].timestamp_ns,
        fmt::format(
            "the track goes at up to {:.0f} km/h, which no road vehicle does. That part was left out.",
            3.6 * fastest_m_s)));
  }
  if (flights.empty()) return;
  erase_spans(recording, flights);
  if (fixes.empty())
    throw InputError(recording.files["gnss"], 0, "the whole track goes faster than any road vehicle",
                     "Check the unit of its times, or give a track of a drive");
}

std::vector<TimeSpan> pause_long_stays(Recording& recording) {
  const std::vector<GnssFix>& fixes = recording.gnss;
  std::vector<TimeSpan> pauses;
  if (!recording.cameras.empty() || !recording.odometry.empty()) return pauses;
  const auto pause = [&](std::int64_t from_ns, std::int64_t to_ns) {
    if (to_ns - from_ns > kPauseNs + 2 * kDriven.kept_ns)
      pauses.push_back({from_ns + kDriven.kept_ns, to_ns - kDriven.kept_ns});
  };
  for (std::size_t first = 0, last = 0; first < fixes.size(); first = last + 1) {
    last = last_of_stay(fixes, first);
    const TimeSpan stay{fixes[first].timestamp_ns, fixes[last].timestamp_ns};
    if (stay.length_s() < kDriven.long_stay_s || rolls(fixes, first, last)) continue;
    // A photo needs the rows around it.
    std::int64_t from_ns = stay.from_ns;
    for (const FrameEntry& still : recording.stills.frames) {
      if (stay.holds(still.timestamp_ns))
        pause(std::exchange(from_ns, still.timestamp_ns), still.timestamp_ns);
    }
    pause(from_ns, stay.to_ns);
  }
  erase_spans(recording, pauses);
  return pauses;
}

void refuse_overlong(const Recording& recording) {
  constexpr double kHourS = 3600;
  for (const PartTimes& part : times_of(recording)) {
    double driven_s = 0;
    for (std::size_t i = 1; i < part.times_ns.size(); ++i) {
      const std::int64_t interval_ns = part.times_ns[i] - part.times_ns[i - 1];
      const bool is_driven = part.part == "gnss" && is_driven_gap(recording.gnss[i - 1], recording.gnss[i]);
      driven_s += interval_ns <= kPauseNs || is_driven ? to_seconds(interval_ns) : 0;
    }
    if (driven_s > kDriven.longest_driving_h * kHourS)
      throw InputError(part.file, 0,
                       fmt::format("it holds {:.0f} hours of driving, and one run takes at most {:.0f}",
                                   driven_s / kHourS, kDriven.longest_driving_h),
                       "Split it by day or by week, and give the folder to wayfix batch");
  }
}

}  // namespace wayfix
