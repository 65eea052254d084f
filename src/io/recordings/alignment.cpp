#include "io/recordings/alignment.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include "core/geometry/earth.hpp"
#include "core/geometry/statistics.hpp"
#include "io/recordings/motion_match.hpp"
#include "io/recordings/replay.hpp"
#include "io/recordings/time_zones.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

void retime(FrameSource& camera, std::int64_t start_ns, double interval_s) {
  for (std::size_t i = 0; i < camera.frames.size(); ++i)
    camera.frames[i].timestamp_ns = start_ns + to_nanoseconds(interval_s * static_cast<double>(i));
}

// What the first camera makes of a stretch of the drive by itself, at its own rate or with this interval.
std::vector<PoseSample> camera_path(const Recording& recording, double from_s, double to_s,
                                    std::optional<double> interval_s = std::nullopt) {
  Recording alone;
  FrameSource& camera = alone.cameras.emplace_back(recording.cameras[0]);
  if (interval_s) retime(camera, 0, *interval_s);
  std::erase_if(camera.frames, [&, first_ns = camera.frames[0].timestamp_ns](const FrameEntry& frame) {
    const double time_s = to_seconds(frame.timestamp_ns - first_ns);
    return time_s < from_s || time_s > to_s;
  });
  if (camera.frames.empty()) return {};
  alone.calibration = recording.calibration;
  alone.calibration.cameras.resize(1);
  alone.calibration.T_cam0_imu.reset();
  Localizer localizer({.calibration = alone.calibration, .hidden_rows = recording.hidden_rows});
  replay(alone, localizer, true, alone.warnings);
  return localizer.finish().odometry;
}

// A parked car or a motorway may hide the offset for minutes.
template <class Match>
auto first_match(const Recording& recording, double stretch_s, Match match) -> decltype(match({})) {
  constexpr int kMostStretches = 8;
  for (int i = 0; i < kMostStretches; ++i) {
    const std::vector<PoseSample> path = camera_path(recording, i * stretch_s, (i + 1) * stretch_s);
    if (path.empty()) break;
    if (const auto offset = match(path)) return offset;
  }
  return std::nullopt;
}

// Trusts the pictures' date, in the one zone that fits or else in UTC.
void place_by_zone(Recording& recording, const std::vector<std::int64_t>& zones_ns, const char* why) {
  const std::int64_t first_ns = recording.pictures().frames[0].timestamp_ns;
  std::vector<std::string> choices;
  choices.reserve(zones_ns.size());
  for (const std::int64_t zone_ns : zones_ns)
    choices.push_back(fmt::format("{:.0f} for {}", -to_seconds(zone_ns) + 0.0, zone_name(zone_ns)));
  if (zones_ns.empty()) {
    throw InputError(recording.files["gnss"], 0,
                     fmt::format("{}, and their clocks never overlap, in any zone", why),
                     first_ns > kEraBeginsNs
                         ? fmt::format("Give --gnss-offset; {:.1f} would start both together",
                                       to_seconds(recording.gnss[0].timestamp_ns - first_ns))
                         : "Give --gnss-offset: the seconds from the track's first fix to the first picture");
  }
  if (zones_ns.size() > 1 && zones_ns[0] != 0)
    throw InputError(recording.files["gnss"], 0, fmt::format("{}, and several zones fit", why),
                     fmt::format("Give --gnss-offset: {}", fmt::join(choices, ", ")));
  if (zones_ns.size() > 1)
    recording.warnings.push_back(fmt::format(
        "The pictures' times are taken for UTC, but other zones fit this track too. Give --gnss-offset: {}.",
        fmt::join(choices, ", ")));
  if (zones_ns[0] != 0)
    recording.notes.push_back(fmt::format("The camera's clock is in {}.", zone_name(zones_ns[0])));
  shift_video(recording, -zones_ns[0]);
}

// From one frame to the next.
double stride_m(const std::vector<PoseSample>& path) {
  std::vector<double> strides{0};
  for (std::size_t i = 1; i < path.size(); ++i)
    strides.push_back((path[i].T_world_body.translation - path[i - 1].T_world_body.translation).norm());
  return median(strides);
}

double top_speed_m_s(const std::vector<GnssFix>& track) {
  std::vector<double> speeds{0};
  for (std::size_t i = 1; i < track.size(); ++i)
    speeds.push_back(enu_offset(track[i - 1].position, track[i].position).head<2>().norm() /
                     to_seconds(track[i].timestamp_ns - track[i - 1].timestamp_ns));
  return quantile(speeds, 0.98);
}

// A picture that moves far faster than its track ever does is a time-lapse. Returns whether it is one.
bool place_time_lapse(Recording& recording, const MayBegin& may_begin, const MayBegin& is_at_date) {
  // The odometry needs an interval at which the speeds are a vehicle's; a camera's scale is good to a factor
  // of two.
  constexpr double kTrialIntervalS = 0.2;
  constexpr double kTrialFrames = 400;
  constexpr double kLeastSpeedUp = 3;
  FrameSource& camera = recording.cameras[0];
  if (camera.frames.size() < 2) return false;
  const double shown_s = to_seconds(camera.frames[1].timestamp_ns - camera.frames[0].timestamp_ns);
  // The track of a time-lapse lasts several times as long as it is shown.
  if (to_seconds(recording.gnss.back().timestamp_ns - recording.gnss.front().timestamp_ns) <
      2 * shown_s * static_cast<double>(camera.frames.size()))
    return false;
  const std::vector<PoseSample> path =
      camera_path(recording, 0, kTrialFrames * kTrialIntervalS, kTrialIntervalS);
  if (stride_m(path) / shown_s < kLeastSpeedUp * std::max(top_speed_m_s(recording.gnss), 5.0)) return false;
  std::optional<TimeLapse> lapse = lapse_on_track(path, recording.gnss, 2 * shown_s, may_begin);
  if (!lapse) {
    throw InputError(camera.location, 0,
                     "the picture moves many times faster than the track, as in a time-lapse, and no "
                     "interval fits clearly",
                     "Give --frame-interval: the real seconds from one frame to the next");
  }
  if (!may_begin && camera.frames[0].timestamp_ns > kEraBeginsNs)
    throw InputError(camera.location, 0,
                     "this looks like a time-lapse, but its date is not the track's, in any zone",
                     "Give --frame-interval and --gnss-offset if they belong together");
  // A short path fixes its middle better than its ends, so a date that agrees with it is worth more.
  constexpr double kAgreesS = 3;
  const std::optional<TimeLapse> dated =
      is_at_date ? lapse_on_track(path, recording.gnss, 2 * shown_s, is_at_date) : std::nullopt;
  if (dated && std::abs(to_seconds(dated->start_ns - lapse->start_ns)) < kAgreesS) lapse = dated;
  retime(camera, lapse->start_ns, lapse->interval_s);
  recording.warnings.push_back(
      fmt::format("The video is a time-lapse: by its motion, its frames are {:.3f} s apart. An error in that "
                  "adds up from frame to frame, so give --frame-interval if you know it.",
                  lapse->interval_s));
  return true;
}

// The log-odds against chance that join a video to a track. Where its date says that it is of another day, it
// is far likelier to be of another drive than to have a wrong clock.
double evidence_needed(bool is_dated, std::int64_t offset_ns) {
  constexpr double kUndated = 5;
  constexpr double kAgainstDate = 12;
  constexpr double kRollOverS = 1024 * 7 * 86'400.0;
  constexpr double kFarthestZoneS = 15 * 3600;
  const bool is_of_the_day = std::abs(std::remainder(to_seconds(offset_ns), kRollOverS)) < kFarthestZoneS;
  return !is_dated || is_of_the_day ? kUndated : kAgainstDate;
}

// By the motion over the whole track; then near the video's date in each zone that fits; then by that date
// alone.
void align_with_track(Recording& recording) {
  constexpr double kStretchS = 120;
  // A camera's clock is seldom farther off.
  constexpr std::int64_t kClockErrorNs = 10'000'000'000;
  // One that was set by GNSS or a network is off by its whole seconds, and the delay of starting a file.
  constexpr double kDateSigmaS = 1;
  constexpr std::int64_t kHalfSecondNs = 500'000'000;
  const std::vector<GnssFix>& track = recording.gnss;
  const std::vector<FrameEntry>& frames = recording.cameras[0].frames;
  const std::int64_t first_ns = frames[0].timestamp_ns;
  const bool is_dated = first_ns > kEraBeginsNs;
  const std::vector<std::int64_t> zones_ns =
      is_dated ? fitting_zones_ns(frames, track) : std::vector<std::int64_t>();
  const auto near_date = [&](std::int64_t stated_ns, std::int64_t within_ns) -> MayBegin {
    if (zones_ns.empty()) return nullptr;
    return [&zones_ns, stated_ns, within_ns](std::int64_t start_ns) {
      return std::any_of(zones_ns.begin(), zones_ns.end(), [&](std::int64_t zone_ns) {
        return std::abs(stated_ns - zone_ns - start_ns) < within_ns;
      });
    };
  };
  const auto match = first_match(recording, kStretchS, [&](const std::vector<PoseSample>& path) {
    const MayBegin is_near_date = near_date(path[0].timestamp_ns, kClockErrorNs);
    std::optional<MatchedOffset> found = offset_to_track(path, track);
    if (found && found->evidence > evidence_needed(is_dated, found->offset_ns)) return found;
    found = is_near_date ? offset_to_track(path, track, is_near_date) : std::nullopt;
    return found && found->evidence > 0 ? found : std::nullopt;
  });
  if (match) {
    recording.notes.push_back(fmt::format(
        "The video was matched to the track by its motion, to about {:.1f} s: --gnss-offset {:.2f}.",
        match->sigma_s, to_seconds(match->offset_ns - (is_dated ? 0 : track[0].timestamp_ns))));
    recording.gnss_clock_sigma_s = match->sigma_s;
    return shift_video(recording, match->offset_ns);
  }
  if (place_time_lapse(recording, near_date(first_ns, kClockErrorNs),
                       near_date(first_ns + kHalfSecondNs, kHalfSecondNs + 1)))
    return;
  place_by_zone(recording, zones_ns,
                "the video's motion fits no one stretch of this track better than chance");
  recording.gnss_clock_sigma_s = kDateSigmaS;
  recording.warnings.emplace_back(
      "The video's motion fits no one stretch of the track, so the date in the video is trusted. Each second "
      "that it is "
      "off moves the frames a second along the road: give --gnss-offset if you know better.");
}

void align_with_own_sensors(Recording& recording) {
  constexpr double kStretchS = 40;
  const auto offset_ns = first_match(recording, kStretchS, [&](const std::vector<PoseSample>& path) {
    if (!recording.imu.empty()) return offset_to_gyro(path, recording.imu);
    const std::optional<MatchedOffset> found = offset_to_track(path, recording.gnss);
    return found && found->evidence > 0 ? std::optional(found->offset_ns) : std::nullopt;
  });
  if (!offset_ns) {
    recording.warnings.emplace_back(
        "The video's start is known only to about a second, and its motion did not tell more.");
    return;
  }
  recording.cameras[0].shift(*offset_ns);
  recording.notes.push_back(fmt::format(
      "By its motion, the video starts {:.2f} s after the time in its name.", to_seconds(*offset_ns)));
}

}  // namespace

void align_clocks(Recording& recording) {
  keep_sparse_frames_as_stills(recording);
  if (recording.camera_clock == CameraClock::kUnknown && !recording.gnss.empty() &&
      !recording.pictures().frames.empty()) {
    if (recording.cameras.empty()) {
      place_by_zone(recording, fitting_zones_ns(recording.stills.frames, recording.gnss),
                    "the pictures state no time zone");
    } else {
      align_with_track(recording);
      keep_sparse_frames_as_stills(recording);
    }
  }
  if (recording.camera_clock == CameraClock::kRough && !recording.cameras.empty())
    align_with_own_sensors(recording);
  recording.camera_clock = CameraClock::kShared;
}

void check_imu_rotation(Recording& recording, bool always) {
  constexpr double kDistinctRad = 20 * kDegree;
  constexpr double kUprightCosine = 0.8;
  constexpr double kStretchS = 20;
  constexpr double kClearlyBetter = 0.6;
  std::optional<Pose>& T_cam_imu = recording.calibration.T_cam0_imu;
  if (!T_cam_imu || recording.cameras.empty() || recording.imu.empty()) return;
  const Quaterniond given = T_cam_imu->rotation;
  if (given.angularDistance(given.conjugate()) < kDistinctRad) return;
  Vector3d up = Vector3d::Zero();
  for (const ImuSample& sample : recording.imu) up += sample.accel_m_s2;
  const auto is_upright = [&](const Quaterniond& R_cam_imu) {
    return -(R_cam_imu * up).normalized().y() > kUprightCosine;
  };
  if (!always && (is_upright(given) || !is_upright(given.conjugate()))) return;
  const std::vector<PoseSample> path = camera_path(recording, 0, kStretchS);
  if (!(turn_misfit(path, recording.imu, given.conjugate()) <
        kClearlyBetter * turn_misfit(path, recording.imu, given)))
    return;
  T_cam_imu = T_cam_imu->inverse();
  recording.warnings.push_back(
      recording.calibration_file.string() +
      ": T_cam_imu is inverted: the camera's turns fit its inverse, which is used. Invert it in the "
      "file; it must take a point from the IMU's frame to the camera's.");
}

}  // namespace wayfix
