#include "pipeline/places/panorama.hpp"

#include <opencv2/imgproc.hpp>

namespace wayfix {

Vector3d panorama_direction(const Vector2d& pixel, int width, int height) {
  const double longitude = ((pixel.x() + 0.5) / width - 0.5) * 2 * kPi;
  const double below = ((pixel.y() + 0.5) / height - 0.5) * kPi;
  return {std::cos(below) * std::sin(longitude), std::sin(below), std::cos(below) * std::cos(longitude)};
}

Image rectilinear_view(const Image& panorama, const Quaterniond& R_pano_cam, const Camera& camera) {
  cv::Mat2f sources(camera.height, camera.width);
  const Matrix3d rotation = R_pano_cam.toRotationMatrix();
  for (int y = 0; y < camera.height; ++y) {
    for (int x = 0; x < camera.width; ++x) {
      const Eigen::Vector3f d =
          (rotation * Vector3d((x - camera.cx) / camera.fx, (y - camera.cy) / camera.fy, 1)).cast<float>();
      sources(y, x) = {
          static_cast<float>((std::atan2(d.x(), d.z()) / (2 * kPi) + 0.5) * panorama.width - 0.5),
          static_cast<float>((std::asin(d.y() / d.norm()) / kPi + 0.5) * panorama.height - 0.5)};
    }
  }
  Image view{camera.width, camera.height, std::vector<std::uint8_t>(sources.total())};
  cv::remap(
      cv::Mat(panorama.height, panorama.width, CV_8U, const_cast<std::uint8_t*>(panorama.pixels.data())),
      cv::Mat(view.height, view.width, CV_8U, view.pixels.data()), sources, cv::noArray(), cv::INTER_CUBIC,
      cv::BORDER_WRAP);
  return view;
}

View side_of(const View& panorama, const Image& pixels, double heading_rad, Detail detail) {
  constexpr double kFieldOfViewDeg = 100;
  // The bottom of a panorama is the vehicle that carried it.
  constexpr double kLookingUpRad = 8 * kDegree;
  const int width_px = static_cast<int>(pixels.width / kPi * std::tan(kFieldOfViewDeg * kDegree / 2));
  const Camera camera = camera_from_view(width_px, width_px / 2, kFieldOfViewDeg);
  View side = panorama;
  side.kind = View::Kind::kPhoto;
  side.jpeg.clear();
  side.R_enu_cam = camera_attitude(heading_rad, kLookingUpRad);
  side.features =
      find_features(rectilinear_view(pixels, panorama.R_enu_cam.conjugate() * side.R_enu_cam, camera).view(),
                    camera, detail);
  return side;
}

}  // namespace wayfix
