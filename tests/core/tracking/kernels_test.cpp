#include "core/tracking/kernels.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <Eigen/Eigenvalues>

#include "core/odometry/dense.hpp"
#include "core/road_view/road_kernels.hpp"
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

// The caller's pixels have no border, and nothing may be read beyond them.
TEST_P(Kernels, ALargeImageIsHalvedFromItsOwnPixelsAsFromACopy) {
  for (const int width : {2, 5, 35, 66, 131}) {
    const auto copy = noise(width, 9);
    std::vector<std::uint8_t> bare;
    for (int y = 0; y < 9; ++y) bare.insert(bare.end(), copy->level(0).row(y), copy->level(0).row(y) + width);
    bare.shrink_to_fit();
    std::array<GreyImage, 2> halves;
    halve({bare.data(), width, 9, width}, halves[0]);
    halve(copy->level(0).view(), halves[1]);
    for (int y = 0; y < 4; ++y)
      EXPECT_TRUE(std::equal(halves[0].row(y), halves[0].row(y) + width / 2, halves[1].row(y))) << width;
  }
}

TEST_P(Kernels, SpansAreBilinearInsideThePictureAndUnseenOutside) {
  const auto pyramid = noise(50, 40);
  const GreyImage& image = pyramid->level(0);
  // The second leaves the picture, the third ends on its last pixel, and the fourth is nowhere.
  const std::vector<CellSpan> spans{{3.25, 7.5, 2.125, 0.25}, {44.5, 2, 1.25, -0.25}, {42, 39, 1, 0}, {}};
  std::vector<float> grey(spans.size() * kSpanCells, -1);
  std::vector<float> seen = grey;
  sample_spans(image, spans, grey.data(), seen.data());
  for (int i = 0; i < std::ssize(grey); ++i) {
    const CellSpan& span = spans[i / kSpanCells];
    const Eigen::Array2d at =
        Eigen::Array2d(span.x, span.y) + (i % kSpanCells) * Eigen::Array2d(span.step_x, span.step_y);
    const bool is_inside = at.minCoeff() >= 0 && at.x() <= 49 && at.y() <= 39;
    double expected = 0;
    for (int k = 0; k < 4 && is_inside; ++k) {
      const Eigen::Array2i pixel = at.cast<int>() + Eigen::Array2i(k % 2, k / 2);
      expected += (1 - (at - pixel.cast<double>()).abs()).prod() * image.row(pixel.y())[pixel.x()];
    }
    EXPECT_EQ(seen[i], is_inside ? 1 : 0) << i;
    EXPECT_NEAR(grey[i], expected, 1e-3) << i;
  }
}

TEST_P(Kernels, ARampIsResampledExactlyAndIsZeroBeyondItsEnds) {
  const Eigen::ArrayXf ramp = Eigen::ArrayXf::LinSpaced(24, 10, 56);
  Eigen::ArrayXf out(24);
  resample_row({ramp.data(), 24}, -1.5, 1.25, out.data());
  for (int i = 0; i < 24; ++i) {
    const double at = 1.25 * i - 1.5;
    EXPECT_NEAR(out[i], at >= 0 && at < 23 ? 10 + 2 * at : 0, 1e-4) << i;
  }
}

TEST_P(Kernels, EachStripHasItsOwnSumOfProducts) {
  constexpr int kWidth = kStripCount * kStripCells;
  const Eigen::ArrayXXf a = Eigen::ArrayXXf::Random(kWidth, 7);
  const Eigen::ArrayXXf b = Eigen::ArrayXXf::Random(kWidth, 7);
  const auto sums = strip_products(a.data(), b.data(), 7);
  for (Eigen::Index strip = 0; strip < kStripCount; ++strip)
    EXPECT_NEAR(sums[strip], (a * b).middleRows(strip * kStripCells, kStripCells).sum(), 1e-4);
}

TEST_P(Kernels, ALineIsARidgeAndAStepIsNone) {
  Eigen::ArrayXXf grey = Eigen::ArrayXXf::Constant(37, 2, 100);
  Eigen::ArrayXXf seen = Eigen::ArrayXXf::Ones(37, 2);
  grey.row(4) << 120, 140;
  grey.row(1) = seen.row(1) = 0;
  grey.row(10) = 150;
  grey.bottomRows(12) = 140;
  Eigen::ArrayXf excess = Eigen::ArrayXf::Zero(37);
  ridge_row(grey.data(), seen.data(), 37, {3, 0.25, 0.08, 2}, excess.data());
  EXPECT_NEAR(excess[4], 3, 1e-5);
  EXPECT_NEAR(excess[10], 5, 1e-5);
  EXPECT_NEAR(excess[25], -10 / 13.2, 1e-5);
  EXPECT_EQ((excess > 0).count(), 2);
}

TEST_P(Kernels, TheMomentsOfASlopeAreItsGradient) {
  const auto slope =
      pyramid_from(image_of(30, 30, [](const Vector2d& at) { return 100 + 3 * at.x() - 2 * at.y(); }));
  const EdgeMoments cell = edge_moments(slope->level(0), 5, 9);
  EXPECT_EQ(cell.xx, 64 * 9);
  EXPECT_EQ(cell.yy, 64 * 4);
  EXPECT_EQ(cell.xy, 64 * -6);
  const auto dot =
      pyramid_from(image_of(30, 30, [](const Vector2d& at) { return at == Vector2d(7, 14) ? 200 : 0; }));
  const EdgeMoments around = edge_moments(dot->level(0), 5, 9);
  EXPECT_NEAR(around.by_column / (around.xx + around.yy), 2, 1e-5);
  EXPECT_NEAR(around.by_row / (around.xx + around.yy), 5, 1e-5);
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
