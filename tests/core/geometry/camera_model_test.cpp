#include "core/geometry/camera_model.hpp"

#include <gtest/gtest.h>

#ifndef WAYFIX_CROSS_TESTS
#include <opencv2/calib3d.hpp>
#endif

#include "support/properties.hpp"

namespace wayfix {
namespace {

Camera any_camera() {
  const bool fisheye = any_integer(0, 1) == 1;
  return {752,
          480,
          any_number(400, 700),
          any_number(400, 700),
          370,
          250,
          fisheye ? Distortion::kEquidistant : Distortion::kRadialTangential,
          {any_number(-0.2, 0.2), any_number(0, 0.05), any_number(-0.002, 0.002), any_number(-0.002, 0.002),
           fisheye ? 0 : any_number(0, 0.01)}};
}

#ifndef WAYFIX_CROSS_TESTS
TEST(CameraModel, ProjectsAsOpenCvDoes) {
  for_all([] {
    const Camera camera = any_camera();
    const Vector3d point = any_vector(0.7) + Vector3d(0, 0, 1.5);
    const cv::Matx33d k(camera.fx, 0, camera.cx, 0, camera.fy, camera.cy, 0, 0, 1);
    const std::vector<cv::Point3d> points{{point.x(), point.y(), point.z()}};
    const std::vector<double> coefficients(camera.coefficients.begin(), camera.coefficients.end());
    std::vector<cv::Point2d> pixels;
    if (camera.distortion == Distortion::kEquidistant) {
      cv::fisheye::projectPoints(points, pixels, cv::Vec3d(), cv::Vec3d(), k, cv::Vec4d(coefficients.data()));
    } else {
      cv::projectPoints(points, cv::Vec3d(), cv::Vec3d(), k, coefficients, pixels);
    }
    return (project(camera, point).value() - Vector2d(pixels[0].x, pixels[0].y)).norm() < 1e-6;
  });
}
#endif

TEST(CameraModel, ToRayUndoesToPixel) {
  for_all([] {
    const Camera camera = any_camera();
    const Vector2d ray = any_vector(0.65).head<2>();
    return (to_ray(camera, to_pixel(camera, ray)).value() - ray).norm() < 1e-6;
  });
}

TEST(CameraModel, HasNoPixelBehindAndNoRayWhereTheLensFolds) {
  Camera camera = camera_from_view(640, 480, 90);
  EXPECT_FALSE(project(camera, {0, 0, -1}));
  camera.coefficients[0] = -1;
  EXPECT_FALSE(to_ray(camera, {639, 479}));
}

}  // namespace
}  // namespace wayfix
