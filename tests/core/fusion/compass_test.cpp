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

TEST(Compass, VotesWithinBoundsAndNotBesideAMagnet) {
  const Quaterniond attitude = yaw_rotation(1);
  const Vector3d field = attitude.conjugate() * earth_field();
  EXPECT_NEAR(compass_vote(attitude, field), 0, 1e-6);
  EXPECT_EQ(compass_vote(yaw_rotation(kPi) * attitude, field), -2);
  // A car's own field leaves the true heading far ahead of the opposite one.
  EXPECT_GT(compass_vote(attitude, field + Vector3d(8, -6, 0)), -0.5);
  EXPECT_EQ(compass_vote(yaw_rotation(kPi) * attitude, 2 * field), 0);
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
