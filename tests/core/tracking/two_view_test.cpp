#include "core/tracking/two_view.hpp"

#include <gtest/gtest.h>

#include "support/properties.hpp"

namespace wayfix {
namespace {

constexpr double kTolerance = 1.0 / 500;

void add_pairs(const Pose& T_after_before, int count, std::vector<RayPair>& pairs) {
  Random random(pairs.size(), 0);
  for (int i = 0; i < count; ++i) {
    const Vector3d point =
        Vector3d{random.uniform(-0.6, 0.6), random.uniform(-0.4, 0.4), 1} * random.uniform(6, 30);
    pairs.push_back({point.hnormalized(),
                     (T_after_before * point).hnormalized() + random.normal3(0.1 * kTolerance).head<2>()});
  }
}

TEST(TwoView, EpipolarFitGivesTheInverseDepth) {
  for_all([] {
    const Pose motion{exp_rotation(any_vector(0.1)), any_vector(0.5) + Vector3d(1, 0, 0)};
    const Vector3d point = any_vector(3) + Vector3d(0, 0, 10);
    const EpipolarFit fit = epipolar_fit(motion.rotation.toRotationMatrix(), motion.translation,
                                         {point.hnormalized(), (motion * point).hnormalized()});
    return fit.error() < 1e-9 && std::abs(fit.inverse_depth - 1 / point.z()) < 1e-9;
  });
}

TEST(TwoView, FindsAnyDirectionAmongOutliers) {
  for (const Vector3d& direction :
       {Vector3d(0, 0, -1), Vector3d(0.1, 0, 1), Vector3d(0, 1, 0), Vector3d(-1, 0, 0)}) {
    const Pose motion{exp_rotation({0.01, 0.05, 0}), direction.normalized()};
    std::vector<RayPair> pairs;
    add_pairs(motion, 100, pairs);
    for (int i = 0; i < 40; ++i) pairs.push_back({pairs[i].before, pairs[i + 1].after});
    const TwoView view = estimate_two_view(pairs, {}, kTolerance);
    EXPECT_LT(view.T_after_before.rotation.angularDistance(motion.rotation), 1e-3);
    EXPECT_GT(view.T_after_before.translation.dot(motion.translation), 0.999);
    EXPECT_NEAR(view.inlier_count, 100, 3);
  }
}

TEST(TwoView, AnOvertakingBusDoesNotWinByNumbers) {
  const Pose driving{Quaterniond::Identity(), {0, 0, -1}};
  std::vector<RayPair> pairs;
  add_pairs(driving, 50, pairs);
  add_pairs({Quaterniond::Identity(), {0, 0, 0.5}}, 110, pairs);
  for (const MotionGuess& guess : {MotionGuess{}, MotionGuess{driving, 3 * kDegree, 30 * kDegree}}) {
    const TwoView view = estimate_two_view(pairs, guess, kTolerance);
    EXPECT_LT(view.T_after_before.translation.z(), -0.99);
    EXPECT_LT(view.inlier_count, 60);
  }
}

}  // namespace
}  // namespace wayfix
