#include "core/tracking/kernels.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <Eigen/Eigenvalues>

#include "core/odometry/dense.hpp"
#include "core/tracking/scene.hpp"
#include "pipeline/simulation/random.hpp"

// Each kernel, in each instruction set of this machine, against a plain reference.
namespace wayfix {
namespace {

class Kernels : public testing::TestWithParam<std::int64_t> {
 protected:
#ifndef WAYFIX_CROSS_TESTS
  void SetUp() override {
    hwy::SetSupportedTargetsForTest(GetParam());
  }
  void TearDown() override {
    hwy::SetSupportedTargetsForTest(0);
  }
#endif

  static std::shared_ptr<Pyramid> noise(int width, int height) {
    Random random(width, height);
    return pyramid_from(
        image_of(width, height, [&](const Vector2d& /*at*/) { return random.uniform(0, 255); }));
  }
};

std::vector<std::int64_t> instruction_sets() {
#ifdef WAYFIX_CROSS_TESTS
  static_assert(HWY_STATIC_TARGET == HWY_NEON || HWY_STATIC_TARGET == HWY_WASM);
  return {HWY_STATIC_TARGET};
#else
  return hwy::SupportedAndGeneratedTargets();
#endif
}

INSTANTIATE_TEST_SUITE_P(InstructionSets, Kernels, testing::ValuesIn(instruction_sets()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

TEST_P(Kernels, HalveIsExact) {
  constexpr std::array kTaps{1, 3, 3, 1};
  for (const int width : {64, 67, 130}) {
    const auto pyramid = noise(width, 65);
    const GreyImage& half = pyramid->level(1);
    ASSERT_EQ(half.width(), width / 2);
    for (int i = 0; i < half.width() * half.height(); ++i) {
      const int x = i % half.width();
      const int y = i / half.width();
      int sum = 32;
      for (int k = 0; k < 16; ++k)
        sum += kTaps[k / 4] * kTaps[k % 4] * pyramid->level(0).row(2 * y - 1 + k / 4)[2 * x - 1 + k % 4];
      ASSERT_EQ(half.row(y)[x], sum / 64) << x << ", " << y;
    }
  }
}

TEST_P(Kernels, StrongestCornerHasTheLargestSmallerEigenvalue) {
  const auto pyramid = noise(100, 90);
  const GreyImage& image = pyramid->level(0);
  for (const int size : {1, 7, 16, 33, kLargestCell}) {
    Corner expected;
    for (int i = 0; i < size * size; ++i) {
      Matrix2d sum = Matrix2d::Zero();
      for (int k = 0; k < 25; ++k) {
        const int x = 100 - size + i % size + k % 5 - 2;
        const int y = 3 + i / size + k / 5 - 2;
        const Vector2d gradient(image.row(y)[x + 1] - image.row(y)[x - 1],
                                image.row(y + 1)[x] - image.row(y - 1)[x]);
        sum += gradient * gradient.transpose() / (4 * 25);
      }
      const auto strength =
          static_cast<float>(Eigen::SelfAdjointEigenSolver<Matrix2d>().computeDirect(sum).eigenvalues()[0]);
      if (strength > expected.strength) expected = {100 - size + i % size, 3 + i / size, strength};
    }
    const Corner found = strongest_corner(image, 100 - size, 3, size, size);
    EXPECT_EQ(std::pair(found.x, found.y), std::pair(expected.x, expected.y));
    EXPECT_NEAR(found.strength, expected.strength, 0.01);
  }
}

TEST_P(Kernels, PatchFindsAKnownShiftThroughAChangeOfExposure) {
  const auto from = pyramid_from(image_of(80, 80, texture_at));
  const auto to = pyramid_from(
      image_of(80, 80, [](const Vector2d& p) { return 30 + 0.6 * texture_at(p - Vector2d(1.3, -0.6)); }));
  for (const bool fine : {false, true}) {
    PatchJob job{40.25F, 41.5F, {1, 0, 0, 1}, 40.25F, 41.5F};
    ASSERT_TRUE(align_patch(from->level(0), to->level(0), fine, job));
    EXPECT_NEAR(job.to_x, 41.55, fine ? 0.04 : 0.12);
    EXPECT_NEAR(job.to_y, 40.9, fine ? 0.04 : 0.12);
    EXPECT_GT(job.correlation, 0.97);
  }
}

// The gentle warps are resampled with shuffles, and the others with gathers.
TEST_P(Kernels, PatchFindsItsPlaceThroughAnyWarp) {
  const auto from = pyramid_from(image_of(80, 80, texture_at));
  const Vector2d start(40.25, 41.9);
  const Vector2d end(38.7, 40.2);
  for (int i = 0; i < 40; ++i) {
    const Matrix2d warp = (0.7 + 0.15 * (i % 8)) * Eigen::Rotation2Dd(0.02 * (i - 20)).toRotationMatrix();
    const auto to = pyramid_from(
        image_of(80, 80, [&](const Vector2d& p) { return texture_at(start + warp * (p - end)); }));
    const Eigen::Matrix2f m = warp.cast<float>();
    PatchJob job{40.25F, 41.9F, {m(0, 0), m(0, 1), m(1, 0), m(1, 1)}, 39, 40};
    ASSERT_TRUE(align_patch(from->level(0), to->level(0), true, job)) << i;
    EXPECT_LT((Vector2d(job.to_x, job.to_y) - end).norm(), 0.08) << i;
    EXPECT_GT(job.correlation, 0.98) << i;
  }
}

TEST_P(Kernels, GramMatchesThePlainProduct) {
  for (const auto& [rows, depth] : {std::pair(8, 0), std::pair(4, 1), std::pair(12, 3), std::pair(44, 101)}) {
    const Eigen::MatrixXd a = Eigen::MatrixXd::Random(rows, depth);
    Eigen::MatrixXd sum = Eigen::MatrixXd::Random(rows, rows);
    const Eigen::MatrixXd expected = sum - a.lazyProduct(a.transpose());
    add_gram(sum, a, -1);
    EXPECT_LT(Eigen::MatrixXd((sum - expected).triangularView<Eigen::Lower>()).norm(), 1e-12);
  }
}

TEST_P(Kernels, PatchRefusesWhatItCannotLocate) {
  const auto edge = pyramid_from(image_of(80, 80, [](const Vector2d& p) { return p.x() < 40 ? 20 : 200; }));
  const auto textured = noise(80, 80);
  PatchJob along_an_edge{40, 40, {1, 0, 0, 1}, 40, 40};
  EXPECT_FALSE(align_patch(edge->level(0), edge->level(0), true, along_an_edge));
  for (const float outside : {-1.0F, 80.0F, 1e30F, std::nanf("")}) {
    PatchJob job{40, 40, {1, 0, 0, 1}, outside, 40};
    EXPECT_FALSE(align_patch(textured->level(0), textured->level(0), true, job));
    job = {0, 0, {outside * 10, 0, 0, 1}, 40, 40};
    EXPECT_FALSE(align_patch(textured->level(0), textured->level(0), true, job));
  }
}

}  // namespace
}  // namespace wayfix
