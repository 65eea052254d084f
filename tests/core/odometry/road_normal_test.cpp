#include "core/odometry/road_normal.hpp"

#include <gtest/gtest.h>

namespace wayfix {
namespace {

TEST(CommonNormal, FollowsAHillAndNotTheDrift) {
  constexpr double kDriftPerM = 1e-4;
  const auto slope_at = [](double at_m) { return 0.05 * std::clamp((at_m - 100) / 25, 0.0, 1.0); };
  CommonNormal common;
  for (int at_m = 1; at_m <= 220; ++at_m) {
    common.follow(Vector3d::UnitZ(), {slope_at(at_m) - slope_at(at_m - 1) + kDriftPerM, 0, 0}, 1);
    if (at_m == 10) {
      EXPECT_FALSE(common.held());
    } else if (at_m == 95 || at_m == 220) {
      EXPECT_NEAR(common.held().value().x(), slope_at(at_m), 0.004);
    }
  }
}

}  // namespace
}  // namespace wayfix
