#include <fmt/format.h>

#include "core/odometry/lane_measurer.hpp"
#include "io/video/image_file.hpp"
#include "measure.hpp"

namespace wayfix {

void measure_still_lines(const Path& path) {
  constexpr int kFrames = 12;
  constexpr double kIntervalS = 0.1;
  constexpr double kUsualViewDeg = 70;
  Image image;
  read_image(path, image);
  auto pyramid = std::make_shared<Pyramid>();
  pyramid->build(image.view());
  FeatureTracker tracker(working_camera(camera_from_view(image.width, image.height, kUsualViewDeg)));
  RoadView road({.speed = false});
  for (int frame = 0; frame < kFrames; ++frame) {
    tracker.follow(pyramid, Pose(), std::nullopt);
    road.look(tracker, kIntervalS, Vector3d::UnitY());
  }
  fmt::print("{}\n", image.width);
  int side = road.lane().line(OwnLane::kLeft) ? 0 : 1;
  for (const TracedLine& line :
       traced_lines(road, tracker.camera(), 1.0 * image.width / tracker.camera().width)) {
    if (!line.bounds_own_lane) continue;
    for (const Eigen::Vector2f& point : line.points_px) fmt::print("{} {} {}\n", side, point.x(), point.y());
    ++side;
  }
}

}  // namespace wayfix
