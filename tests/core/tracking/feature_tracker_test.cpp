#include "core/tracking/feature_tracker.hpp"

#include <gtest/gtest.h>

#include "core/geometry/statistics.hpp"
#include "core/tracking/road_plane.hpp"
#include "core/tracking/scene.hpp"

namespace wayfix {
namespace {

// A level camera 1.5 m above a textured ground, with a wall 20 m ahead and a bonnet below row 210.
std::shared_ptr<Pyramid> view_from(const Camera& camera, const Pose& T_world_cam) {
  return pyramid_from(image_of(camera.width, camera.height, [&](const Vector2d& pixel) {
    if (pixel.y() > 210) return texture_at(pixel);
    const Vector3d ray = T_world_cam.rotation * to_ray(camera, pixel).value().homogeneous();
    const double to_wall = (20 - T_world_cam.translation.z()) / ray.z();
    if (ray.y() * to_wall < 1.5) return texture_at((T_world_cam.translation + ray * to_wall).head<2>() * 14);
    const Vector3d ground = T_world_cam.translation + ray * 1.5 / ray.y();
    return texture_at({ground.x() * 40, ground.z() * 12});
  }));
}

Pose ahead(double metres) {
  return {Quaterniond::Identity(), {0, 0, metres}};
}

class Tracker : public testing::Test {
 protected:
  void drive_to(double metres, double step_m) {
    tracker_.follow(view_from(camera_, ahead(metres)), ahead(-step_m), Vector3d::UnitY());
    tracker_.replenish();
  }

  Camera camera_ = camera_from_view(320, 240, 70);
  FeatureTracker tracker_{camera_};
};

TEST_F(Tracker, MasksTheBonnet) {
  for (int i = 0; i < 6; ++i) drive_to(0.3 * i, 0.3);
  // Whether each track rides, on the bonnet and off it.
  std::array<std::vector<double>, 2> rides;
  for (const Track& track : tracker_.tracks()) {
    if (std::abs(track.pixel.y() - 210) > 10)
      rides[track.pixel.y() > 210 ? 0 : 1].push_back(track.riding > 0 ? 1 : 0);
  }
  ASSERT_GT(rides[0].size(), 10);
  EXPECT_EQ(quantile(rides[0], 0.1), 1);
  EXPECT_EQ(quantile(rides[1], 0.98), 0);
  EXPECT_TRUE(tracker_.is_masked({160, 228}));
  EXPECT_FALSE(tracker_.is_masked({60, 60}));
}

TEST_F(Tracker, MatchesAnUnrectifiedStereoPair) {
  Camera second = camera_;
  second.coefficients[0] = -0.1;
  const Pose T_second_first{exp_rotation({0.02, -0.03, 0.02}), {-0.5, 0.02, 0}};
  drive_to(0, 0);
  tracker_.match_stereo(*view_from(second, T_second_first.inverse()), second, T_second_first);
  std::vector<double> depths;
  for (const Track& track : tracker_.tracks()) {
    if (track.stereo_ray && track.pixel.y() < 120) depths.push_back(1 / track.inverse_depth.value());
  }
  ASSERT_GT(depths.size(), 60);
  EXPECT_NEAR(quantile(depths, 0.1), 20, 0.4);
  EXPECT_NEAR(quantile(depths, 0.9), 20, 0.4);
}

TEST_F(Tracker, TheRoadGivesTheStrideInCameraHeights) {
  drive_to(0.9, 0);
  for (const std::optional<double> expected : {std::optional<double>(), std::optional(0.55)}) {
    EXPECT_NEAR(
        measure_road(tracker_, *view_from(camera_, ahead(0)), {ahead(1), -Vector3d::UnitY(), expected})
            .value()
            .heights,
        0.9 / 1.5, 0.01);
  }
}

}  // namespace
}  // namespace wayfix
