#include "core/tracking/optical_flow.hpp"

#include <gtest/gtest.h>

#ifndef WAYFIX_CROSS_TESTS
#include <opencv2/video/tracking.hpp>
#endif

#include "core/geometry/camera_model.hpp"
#include "core/tracking/scene.hpp"

namespace wayfix {
namespace {

#ifndef WAYFIX_CROSS_TESTS
TEST(OpticalFlow, AgreesWithOpenCvOverALongWay) {
  const Vector2d shift(17.4, -9.2);
  Image from = image_of(320, 240, texture_at);
  Image to = image_of(320, 240, [&](const Vector2d& p) { return texture_at(p - shift); });
  std::vector<cv::Point2f> points;
  for (int x = 60; x < 260; x += 40) points.emplace_back(x, 60 + x / 2);
  std::vector<cv::Point2f> expected;
  std::vector<std::uint8_t> found;
  cv::calcOpticalFlowPyrLK(cv::Mat(240, 320, CV_8U, from.pixels.data()),
                           cv::Mat(240, 320, CV_8U, to.pixels.data()), points, expected, found,
                           cv::noArray());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Vector2d start(points[i].x, points[i].y);
    const Vector2d end =
        follow_point(*pyramid_from(from), *pyramid_from(to), {start, start, Matrix2d::Identity(), 3})
            .value()
            .to;
    EXPECT_LT((end - start - shift).norm(), 0.05);
    EXPECT_LT((end - Vector2d(expected[i].x, expected[i].y)).norm(), 0.1);
  }
}
#endif

TEST(OpticalFlow, UsesThePredictedWarp) {
  const Matrix2d warp = 1.4 * Eigen::Rotation2Dd(0.3).toRotationMatrix();
  const Vector2d centre(50, 50);
  const auto from = pyramid_from(image_of(100, 100, texture_at));
  const auto to = pyramid_from(image_of(
      100, 100, [&](const Vector2d& p) { return texture_at(centre + warp.inverse() * (p - centre)); }));
  EXPECT_LT((follow_point(*from, *to, {centre, centre + Vector2d(2, 1), warp, 1}).value().to - centre).norm(),
            0.05);
}

TEST(OpticalFlow, LosesAPointThatIsCovered) {
  const auto from = pyramid_from(image_of(100, 100, texture_at));
  const auto to = pyramid_from(
      image_of(100, 100, [](const Vector2d& p) { return texture_at(2 * p.reverse() + Vector2d(900, 0)); }));
  EXPECT_FALSE(follow_point(*from, *to, {{50, 50}, {50, 50}, Matrix2d::Identity(), 1}));
}

TEST(Pyramid, ALargeImageIsTrackedAtAWorkingSizeWhoseCameraMatches) {
  const Camera camera = camera_from_view(2050, 1001, 70);
  const Vector2d ray(0.2, -0.1);
  const auto pyramid = pyramid_from(
      image_of(2050, 1001, [&](const Vector2d& p) { return 128 + 8 * (p - to_pixel(camera, ray)).sum(); }));
  const Camera working = working_camera(camera);
  ASSERT_EQ(std::pair(pyramid->level(0).width(), pyramid->level(0).height()),
            std::pair(working.width, working.height));
  const Vector2d pixel = to_pixel(working, ray);
  const Eigen::Vector2i whole = pixel.cast<int>();
  EXPECT_NEAR(pyramid->level(0).row(whole.y())[whole.x()], 128 + 16 * (whole.cast<double>() - pixel).sum(),
              1);
}

}  // namespace
}  // namespace wayfix
