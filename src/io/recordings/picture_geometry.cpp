#include "io/recordings/picture_geometry.hpp"

#include <fmt/format.h>

#include "core/road_view/bonnet_finder.hpp"
#include "core/road_view/upright_finder.hpp"

namespace wayfix {
namespace {

struct GeometryParameters {
  /// Each look is this long, in which the road's texture has passed several times.
  double look_s = 2.5;
  /// A vehicle that stands shows nothing, so it is looked at again, until the road is found.
  std::array<double, 7> starts_s{0, 2.5, 10, 25, 60, 150, 400};
  /// Frames at 20 Hz show the road's speed as well as all do.
  double shortest_interval_s = 0.045;
  /// Slower video cannot be tracked.
  double longest_interval_s = 0.26;
  /// The vehicle moves if this share of the tracks stream.
  double streaming_share = 0.3;
};
constexpr GeometryParameters kGeometry;

// Returns false at a frame that cannot be decoded, which the run reports.
bool look_at(const FrameSource& source, const Camera& camera, double from_s, UprightFinder& upright,
             BonnetFinder& bonnet) try {
  FeatureTracker tracker(camera);
  Picture picture;
  double last_s = -HUGE_VAL;
  for (std::size_t i = 0; i < source.frames.size(); ++i) {
    const double time_s = to_seconds(source.frames[i].timestamp_ns - source.frames[0].timestamp_ns) - from_s;
    if (time_s < 0 || time_s < last_s + kGeometry.shortest_interval_s) continue;
    if (time_s > kGeometry.look_s) break;
    source.skim(i, {}, false, picture);
    const auto pyramid = std::make_shared<Pyramid>();
    pyramid->build(picture.view());
    if (pyramid->level(0).width() != camera.width || pyramid->level(0).height() != camera.height) break;
    tracker.follow(pyramid, Pose(), std::nullopt);
    if (time_s < last_s + kGeometry.longest_interval_s) {
      upright.look(tracker, time_s - last_s);
      const FrameTurn& turn = upright.view(0).turn();
      if (turn.outwards + turn.inwards > kGeometry.streaming_share) bonnet.add(*pyramid);
    }
    tracker.replenish();
    last_s = time_s;
  }
  return true;
} catch (const InputError&) {
  return false;
}

// The share of the upright picture that is above the horizon.
double horizon_of(const Camera& stored, int quarter_turns, const Vector3d& ahead) {
  const Camera camera = turned(stored, quarter_turns);
  const Vector3d upright = exp_rotation({0, 0, quarter_turns * kPi / 2}) * ahead;
  return (camera.cy + camera.fy * upright.y() / upright.z()) / camera.height;
}

}  // namespace

Camera turned(Camera camera, int quarter_turns) {
  for (int i = 0; i < (quarter_turns % 4 + 4) % 4; ++i) {
    const Camera before = camera;
    camera.width = before.height;
    camera.height = before.width;
    camera.fx = before.fy;
    camera.fy = before.fx;
    camera.cx = before.height - 1 - before.cy;
    camera.cy = before.cx;
    if (camera.distortion == Distortion::kEquidistant) continue;
    // The tangential terms turn as the vector (p2, p1) does.
    camera.coefficients[2] = before.coefficients[3];
    camera.coefficients[3] = -before.coefficients[2];
  }
  return camera;
}

void find_picture_geometry(Recording& recording) {
  if (recording.cameras.size() != 1 || recording.cameras[0].videos.empty() || !recording.imu.empty() ||
      recording.calibration.T_cam0_imu)
    return;
  FrameSource& source = recording.cameras[0];
  Camera& camera = recording.calibration.cameras[0];
  UprightFinder upright;
  BonnetFinder bonnet;
  for (const double from_s : kGeometry.starts_s) {
    if (upright.quarter_turns() || !look_at(source, working_camera(camera), from_s, upright, bonnet)) break;
  }
  for (const auto& video : source.videos) video->rest();
  const int turns = upright.quarter_turns().value_or(0);
  const std::optional<Vector3d> ahead = upright.view(turns).ahead();
  const double hidden = ahead ? bonnet.hidden_share(turns, horizon_of(camera, turns, *ahead)) : 0;
  camera = turned(camera, turns);
  source.quarter_turns = (source.quarter_turns + turns) % 4;
  recording.found_turns = turns;
  recording.hidden_rows = static_cast<int>(hidden * camera.height);
  if (recording.hidden_rows > 0)
    recording.notes.push_back(fmt::format(
        "The lowest {:.0f}% of the picture show the vehicle itself, and are not tracked.", 100 * hidden));
  if (turns == 0) return;
  recording.warnings.note({"picture_turned", source.frames.front().timestamp_ns,
                           source.frames.back().timestamp_ns,
                           fmt::format("By the road's motion the picture is {}. It was stood upright.",
                                       turns == 2 ? "upside down" : "on its side")});
}

}  // namespace wayfix
