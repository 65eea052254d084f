#include <fmt/format.h>
#include "pipeline/places/importers.hpp"
#include "pipeline/places/survey.hpp"

namespace wayfix {
namespace {

// The sample before a time, and how far on towards the next it is.
template <class Sample>
std::optional<std::pair<const Sample*, double>> bracket(const std::vector<Sample>& samples,
                                                        std::int64_t time_ns) {
  constexpr std::int64_t kSlackNs = 2'000'000;
  constexpr std::int64_t kLongestGapNs = 1'500'000'000;
  if (samples.size() < 2 || time_ns < samples.front().timestamp_ns - kSlackNs ||
      time_ns > samples.back().timestamp_ns + kSlackNs)
    return std::nullopt;
  const auto after = std::partition_point(samples.begin() + 1, samples.end() - 1,
                                          [&](const Sample& one) { return one.timestamp_ns < time_ns; });
  const std::int64_t past_ns = time_ns - after[-1].timestamp_ns;
  const std::int64_t gap_ns = after->timestamp_ns - after[-1].timestamp_ns;
  if (gap_ns > kLongestGapNs && std::min(past_ns, gap_ns - past_ns) > kSlackNs) return std::nullopt;
  return std::pair(&after[-1], static_cast<double>(past_ns) / static_cast<double>(gap_ns));
}

std::optional<View> posed_view(const Trajectory& poses, std::int64_t time_ns, const Pose& T_body_cam,
                               const MapFrame& frame) {
  constexpr double kSurveyedSigmaM = 0.02;
  constexpr double kUselessRadiusM = 30;
  View view{.position_sigma_m = kSurveyedSigmaM,
            .heading_sigma_rad = 0.1 * kDegree,
            .tilt_sigma_rad = 0.1 * kDegree};
  if (const auto own = bracket(poses.poses, time_ns)) {
    frame.place(interpolate(own->first[0].T_world_body, own->first[1].T_world_body, own->second) * T_body_cam,
                view);
    return view;
  }
  const auto found = bracket(poses.track, time_ns);
  if (!found) return std::nullopt;
  const TrackPoint& from = found->first[0];
  const TrackPoint& to = found->first[1];
  if (!from.R_enu_body || !to.R_enu_body || from.radius_95_m.value_or(0) > kUselessRadiusM)
    return std::nullopt;
  const Pose pose = interpolate({*from.R_enu_body}, {*to.R_enu_body, enu_offset(from.position, to.position)},
                                found->second) *
                    T_body_cam;
  view.position = moved(from.position, pose.translation);
  view.R_enu_cam = pose.rotation;
  view.position_sigma_m = std::max(kSurveyedSigmaM, from.radius_95_m.value_or(0) / kRadius95PerSigma);
  return view;
}

}  // namespace

void import_drive(const Recording& recording, const Trajectory& poses, const Path& poses_file,
                  std::optional<int> every, const MapTarget& target) {
  constexpr std::size_t kFewestPoints = 20;
  // A vehicle that stands adds nothing.
  const double spacing_m = every ? 0.5 : 3;
  if (recording.cameras.empty())
    throw InputError(recording.name, 0, "there is no camera", "Give a recording with pictures");
  const Pose T_body_cam = recording.calibration.T_cam0_imu.value_or(Pose()).inverse();
  if (!recording.calibration.T_cam0_imu && !recording.imu.empty())
    target.warnings.emplace_back(
        "Without T_cam_imu the poses are taken to be the camera's. If they are a run's, give its calib.yaml "
        "with --calib.");
  std::vector<Pose> own;
  own.reserve(poses.poses.size());
  for (const PoseSample& pose : poses.poses) own.push_back(pose.T_world_body * T_body_cam);
  PlaceMap& map = target.open(own.empty() ? MapFrame() : frame_off_earth(own, 1));

  const FrameSource& camera = recording.cameras[0];
  std::vector<PosedFrame> frames;
  for (std::size_t i = 0; i < camera.frames.size(); i += every.value_or(1)) {
    std::optional<View> view = posed_view(
        poses, camera.frames[i].timestamp_ns + recording.calibration.time_shift_ns, T_body_cam, map.frame());
    if (!view ||
        (!frames.empty() && enu_offset(frames.back().second.position, view->position).norm() < spacing_m))
      continue;
    view->name = fmt::format("{}@{}", recording.name, camera.frames[i].timestamp_ns);
    frames.emplace_back(i, std::move(*view));
  }
  if (frames.empty())
    throw InputError(poses_file, 0, "no frame has a pose with an attitude at its time",
                     "Give the poses of this drive, on its clock");
  std::size_t poor = 0;
  survey_drive(recording.cameras, recording.calibration, frames, true, target.threads,
               [&](std::size_t index, const View& view) {
                 if (view.features.rays.size() >= kFewestPoints) map.add(view);
                 poor += view.points.size() < kFewestPoints ? 1 : 0;
                 target.on_progress(static_cast<double>(index) / static_cast<double>(frames.size()));
               });
  if (2 * poor > frames.size()) {
    throw InputError(
        poses_file, 0, "the pictures do not fit these poses: few points could be triangulated",
        "Check that they are the body's poses in metres, and the calibration; or use a smaller --every");
  }
  target.warnings.note_count(
      recording.name, poor,
      "[frame has|frames have] too few points to give a position by [itself|themselves]");
}

}  // namespace wayfix
