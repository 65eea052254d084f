#include "io/recordings/alignment.hpp"

#include <fmt/format.h>
#include "core/geometry/rotation.hpp"
#include "io/recordings/motion_match.hpp"
#include "io/recordings/replay.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

// What the first camera makes of a stretch of the drive by itself.
std::vector<PoseSample> camera_path(const Recording& recording, double from_s, double to_s) {
  Recording alone;
  FrameSource& camera = alone.cameras.emplace_back(recording.cameras[0]);
  std::erase_if(camera.frames, [&, first_ns = camera.frames[0].timestamp_ns](const FrameEntry& frame) {
    const double time_s = to_seconds(frame.timestamp_ns - first_ns);
    return time_s < from_s || time_s > to_s;
  });
  if (camera.frames.empty()) return {};
  alone.calibration = recording.calibration;
  alone.calibration.cameras.resize(1);
  alone.calibration.T_cam0_imu.reset();
  Localizer localizer({alone.calibration});
  replay(alone, localizer, true, alone.warnings);
  return localizer.finish().odometry;
}

// A parked car or a motorway may hide the offset for minutes.
template <class Match>
std::optional<std::int64_t> first_match(const Recording& recording, double stretch_s, Match match) {
  constexpr int kMostStretches = 8;
  for (int i = 0; i < kMostStretches; ++i) {
    const std::vector<PoseSample> path = camera_path(recording, i * stretch_s, (i + 1) * stretch_s);
    if (path.empty()) break;
    if (const std::optional<std::int64_t> offset_ns = match(path)) return offset_ns;
  }
  return std::nullopt;
}

void align_with_track(Recording& recording) {
  constexpr double kStretchS = 120;
  const std::vector<GnssFix>& track = recording.gnss;
  const std::vector<FrameEntry>& frames = recording.cameras[0].frames;
  const bool is_dated = frames[0].timestamp_ns > kEraBeginsNs;
  const auto offset_ns =
      first_match(recording, kStretchS, [&](const auto& path) { return offset_to_track(path, track); });
  if (offset_ns) {
    recording.notes.push_back(
        fmt::format("The video was matched to the track by its motion: --gnss-offset {:.2f}.",
                    to_seconds(*offset_ns - (is_dated ? 0 : track[0].timestamp_ns))));
    return shift_video(recording, *offset_ns);
  }
  if (!is_dated || frames[0].timestamp_ns > track.back().timestamp_ns ||
      frames.back().timestamp_ns < track[0].timestamp_ns) {
    throw InputError(recording.files["gnss"], 0,
                     "the video's motion fits no one stretch of this track, and their clocks never overlap",
                     is_dated
                         ? fmt::format("Give --gnss-offset; {:.1f} would start both together",
                                       to_seconds(track[0].timestamp_ns - frames[0].timestamp_ns))
                         : "Give --gnss-offset: the seconds from the track's first fix to the video's start");
  }
  recording.warnings.emplace_back(
      "The video's motion fits no one stretch of the track, so the date in the video is trusted. Each second "
      "that it is "
      "off moves the frames a second along the road: give --gnss-offset if you know better.");
}

void align_with_own_sensors(Recording& recording) {
  constexpr double kStretchS = 40;
  const auto offset_ns = first_match(recording, kStretchS, [&](const auto& path) {
    return recording.imu.empty() ? offset_to_track(path, recording.gnss)
                                 : offset_to_gyro(path, recording.imu);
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
  if (recording.cameras.empty()) return;
  if (recording.camera_clock == CameraClock::kUnknown && !recording.gnss.empty()) align_with_track(recording);
  if (recording.camera_clock == CameraClock::kRough) align_with_own_sensors(recording);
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
