#include "pipeline/places/loops.hpp"

#include <algorithm>
#include <map>
#include "core/geometry/statistics.hpp"
#include "pipeline/places/loop_graph.hpp"
#include "pipeline/places/place_map.hpp"
#include "pipeline/places/survey.hpp"
#include "pipeline/places/surveyed_views.hpp"

namespace wayfix {
namespace {

struct Keyframe {
  std::size_t row = 0;
  double driven_m = 0;
  Pose T_world_cam;
};

std::vector<Keyframe> keyframes_of(const std::vector<PoseSample>& odometry, const Pose& T_body_cam) {
  constexpr double kSpacingM = 4;
  std::vector<Keyframe> keyframes;
  double driven_m = 0;
  for (std::size_t i = 0; i < odometry.size(); ++i) {
    if (i > 0)
      driven_m += (odometry[i].T_world_body.translation - odometry[i - 1].T_world_body.translation).norm();
    if (keyframes.empty() || driven_m - keyframes.back().driven_m >= kSpacingM)
      keyframes.push_back({i, driven_m, odometry[i].T_world_body * T_body_cam});
  }
  return keyframes;
}

// A street that only looks the same lies farther off, or at another angle, than the odometry can have
// drifted.
bool may_be_loop(const Keyframe& earlier, const Keyframe& later) {
  constexpr double kShortestLoopM = 80;
  constexpr double kDriftShare = 0.08;
  constexpr double kSameWayRad = 50 * kDegree;
  const double between_m = later.driven_m - earlier.driven_m;
  return between_m > kShortestLoopM &&
         (later.T_world_cam.translation - earlier.T_world_cam.translation).norm() <
             15 + kDriftShare * between_m &&
         later.T_world_cam.rotation.angularDistance(earlier.T_world_cam.rotation) < kSameWayRad;
}

// The same points, surveyed on both visits, compare the two scales.
Loop loop_of(std::size_t earlier, const View& old_view, std::size_t later, const View& view,
             const ViewMatch& match) {
  std::vector<double> ratios;
  ratios.reserve(match.inliers.size());
  for (const Match& pair : match.inliers)
    ratios.push_back((match.T_view_cam.inverse() * old_view.points[pair.second]).z() /
                     view.points[pair.first].z());
  return {earlier, later, match.T_view_cam, median(ratios)};
}

// Keeps the loops that several others nearby agree with, by way of the odometry between them.
std::vector<Loop> agreed_loops(const std::vector<Loop>& loops, const std::vector<Keyframe>& keyframes) {
  constexpr double kNearbyM = 45;
  constexpr std::ptrdiff_t kWitnesses = 5;
  const auto agree = [&](const Loop& a, const Loop& b) {
    const double apart_m = std::abs(keyframes[a.later].driven_m - keyframes[b.later].driven_m);
    if (apart_m > kNearbyM || a.later == b.later) return false;
    Pose onward = keyframes[a.later].T_world_cam.inverse() * keyframes[b.later].T_world_cam;
    onward.translation *= a.scale;
    const Pose gap = (keyframes[a.earlier].T_world_cam * a.T_earlier_later * onward).inverse() *
                     keyframes[b.earlier].T_world_cam * b.T_earlier_later;
    return gap.translation.norm() < 0.5 + 0.06 * apart_m && log_rotation(gap.rotation).norm() < 2 * kDegree;
  };
  std::vector<Loop> agreed;
  std::copy_if(loops.begin(), loops.end(), std::back_inserter(agreed), [&](const Loop& a) {
    return std::count_if(loops.begin(), loops.end(), [&](const Loop& b) { return agree(a, b); }) >=
           kWitnesses;
  });
  return agreed;
}

std::vector<Loop> find_loops(const FrameSource& camera, std::int64_t time_shift_ns,
                             const Hindsight& hindsight, const std::vector<Keyframe>& keyframes, int threads,
                             const std::function<void(double)>& on_progress) {
  constexpr std::size_t kCandidates = 2;
  const MapFrame frame{false, true};
  // Only stretches that pass near another can close a loop, so the rest is not looked at.
  std::vector<PosedFrame> frames;
  std::vector<std::size_t> keyframe_of;
  for (std::size_t i = 0; i < keyframes.size(); ++i) {
    const Keyframe& own = keyframes[i];
    const auto index = camera.frame_at(hindsight.odometry[own.row].timestamp_ns - time_shift_ns);
    if (!index || std::none_of(keyframes.begin(), keyframes.end(), [&](const Keyframe& other) {
          return may_be_loop(own, other) || may_be_loop(other, own);
        }))
      continue;
    View& view =
        frames.emplace_back(*index, View{.position_sigma_m = 1, .heading_sigma_rad = 1, .tilt_sigma_rad = 1})
            .second;
    frame.place(own.T_world_cam, view);
    keyframe_of.push_back(i);
  }
  PlaceMap map({}, frame);
  std::vector<Loop> loops;
  survey_drive({camera}, hindsight.calibration, frames, false, threads, [&](std::size_t index, View view) {
    // A loop's scale needs a point on both visits.
    keep_first_features(view, view.points.size());
    const std::size_t later = keyframe_of[index];
    for (const PlaceMap::Hit& hit : map.alike(view.features, kCandidates, [&](std::int64_t id) {
           return may_be_loop(keyframes[keyframe_of[id - 1]], keyframes[later]);
         })) {
      const View old_view = map.view(hit.id);
      const std::optional<ViewMatch> match = match_to_view(view.features, old_view);
      if (!match) continue;
      loops.push_back(loop_of(keyframe_of[hit.id - 1], old_view, later, view, *match));
      break;
    }
    map.add(view);
    on_progress(static_cast<double>(index) / static_cast<double>(frames.size()));
  });
  return agreed_loops(loops, keyframes);
}

// Each pose is carried along by the keyframes before and after it.
void bend(std::vector<Pose>& path, const std::vector<Keyframe>& keyframes, const std::vector<Loop>& loops,
          double scale_walk, const std::vector<double>& sigmas_m) {
  std::vector<Pose> before;
  before.reserve(keyframes.size());
  for (const Keyframe& keyframe : keyframes) before.push_back(path[keyframe.row]);
  const std::vector<ScaledPose> after = close_loops(before, loops, scale_walk, sigmas_m);
  for (std::size_t row = 0, k = 0; row < path.size(); ++row) {
    if (k + 1 < keyframes.size() && keyframes[k + 1].row == row) ++k;
    const auto carried = [&](std::size_t by) {
      Pose offset = before[by].inverse() * path[row];
      offset.translation *= std::exp(after[by].log_scale);
      return after[by].pose * offset;
    };
    path[row] = k + 1 == keyframes.size()
                    ? carried(k)
                    : interpolate(carried(k), carried(k + 1),
                                  static_cast<double>(row - keyframes[k].row) /
                                      static_cast<double>(keyframes[k + 1].row - keyframes[k].row));
  }
}

void bend_track(std::vector<Estimate>& rows, const Pose& T_body_cam, const std::vector<Keyframe>& keyframes,
                const std::vector<Loop>& loops, double scale_walk) {
  // A radius is two and a half sigmas, and one error is shared by some twenty-five keyframes.
  constexpr double kSigmaPerRadius = 2;
  if (!std::all_of(rows.begin(), rows.end(),
                   [](const Estimate& row) { return row.position && row.status != Status::kSearching; }))
    return;
  const LocalFrame frame(rows[0].position.value_or(Geodetic()));
  std::vector<Pose> path;
  path.reserve(rows.size());
  for (const Estimate& row : rows)
    path.push_back(Pose{row.R_enu_body, frame.to_local(row.position.value_or(Geodetic()))} * T_body_cam);
  std::vector<double> sigmas_m;
  sigmas_m.reserve(keyframes.size());
  for (const Keyframe& keyframe : keyframes)
    sigmas_m.push_back(kSigmaPerRadius * rows[keyframe.row].radius_95_m + 0.01);
  bend(path, keyframes, loops, scale_walk, sigmas_m);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Pose T_world_body = path[i] * T_body_cam.inverse();
    rows[i].position = frame.to_geodetic(T_world_body.translation);
    rows[i].R_enu_body = T_world_body.rotation;
  }
}

}  // namespace

std::size_t close_drive_loops(const FrameSource& camera, std::int64_t time_shift_ns, Hindsight& hindsight,
                              int threads, const std::function<void(double)>& on_progress) {
  const Pose T_body_cam = hindsight.calibration.T_cam0_imu.value_or(Pose()).inverse();
  const double scale_walk = hindsight.calibration.cameras.size() > 1 ? 2e-4 : 1e-3;
  const std::vector<Keyframe> keyframes = keyframes_of(hindsight.odometry, T_body_cam);
  const std::vector<Loop> loops =
      find_loops(camera, time_shift_ns, hindsight, keyframes, threads, on_progress);
  if (loops.empty()) return 0;
  std::vector<Pose> path;
  path.reserve(hindsight.odometry.size());
  for (const PoseSample& sample : hindsight.odometry) path.push_back(sample.T_world_body * T_body_cam);
  bend(path, keyframes, loops, scale_walk, {});
  for (std::size_t i = 0; i < path.size(); ++i)
    hindsight.odometry[i].T_world_body = path[i] * T_body_cam.inverse();
  if (hindsight.smoothed.size() == path.size())
    bend_track(hindsight.smoothed, T_body_cam, keyframes, loops, scale_walk);
  return loops.size();
}

}  // namespace wayfix
