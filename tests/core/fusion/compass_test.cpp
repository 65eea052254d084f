#include "core/fusion/filter/compass.hpp"

#include <gtest/gtest.h>

#include <utility>

#include "core/geometry/earth.hpp"
#include "core/integrity/live_glide.hpp"
#include "support/properties.hpp"

namespace wayfix {
namespace {

Vector3d earth_field() {
  return {0, 20, -43};
}

TEST(Compass, FactoredAttitudeRecoversAnyAttitude) {
  for_all([] {
    const Quaterniond attitude = exp_rotation(any_vector(1.8));
    return factored_attitude(attitude.conjugate() * Vector3d::UnitZ(), attitude.conjugate() * earth_field())
               .angularDistance(attitude) < 1e-6;
  });
}

TEST(Compass, LearnsHardIronRejectsDisturbancesAndVotesWithinBounds) {
  const Vector3d hard_iron(15, -12, 0);
  Compass compass;
  Quaterniond attitude = Quaterniond::Identity();
  for (int i = 0; i < 100; ++i) {
    attitude = attitude * yaw_rotation(0.05);
    compass.turn(yaw_rotation(0.05), 0.2);
    EXPECT_TRUE(compass.add(attitude.conjugate() * earth_field() + hard_iron));
  }
  EXPECT_LT((compass.hard_iron() - hard_iron).head<2>().norm(), 0.5);
  EXPECT_FALSE(compass.add(attitude.conjugate() * earth_field() + hard_iron + Vector3d(25, 0, 0)));
  EXPECT_NEAR(compass.vote(attitude), 0, 0.01);
  EXPECT_EQ(compass.vote(yaw_rotation(kPi) * attitude), -2);
}

TEST(LiveGlide, GlidesOverACorrectionAndWidensTheRadiusMeanwhile) {
  const Geodetic start{48, 8, 0};
  LiveGlide blender;
  double before_m = 0;
  for (std::int64_t i = 0; i < 60; ++i) {
    const Estimate shown = blender.blend(
        {i * 100'000'000, moved(start, {0, i > 0 ? 20.0 : 0.0, 0}), {}, 0, 2, {}, Status::kTracking}, true);
    const double north_m = enu_offset(start, shown.position.value()).y();
    EXPECT_LT(north_m - std::exchange(before_m, north_m), 0.81);
    EXPECT_NEAR(shown.radius_95_m, i > 0 ? 22 - north_m : 2, 1e-3);
  }
  EXPECT_NEAR(before_m, 20, 0.01);
}

}  // namespace
}  // namespace wayfix
