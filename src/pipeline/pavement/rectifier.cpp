#include "pipeline/pavement/rectifier.hpp"

#include <fmt/format.h>
#include <opencv2/imgproc.hpp>
#include "core/geometry/statistics.hpp"
#include "pipeline/places/features.hpp"

namespace wayfix {

Rectifier::Rectifier(const Calibration& calibration) {
  const Camera& first = calibration.cameras[0];
  const Pose T_cam0_cam1 = calibration.T_cam1_cam0.inverse();
  const Vector3d across = T_cam0_cam1.translation;
  const Vector3d ahead = Vector3d::UnitZ() + T_cam0_cam1.rotation * Vector3d::UnitZ();
  rig_ = {{first.width, first.height, first.fx, first.fx, first.cx, first.cy},
          across.norm(),
          frame_from(across, across.cross(ahead.cross(across)))};
  // Cameras above each other, or with cam1 on the left, are turned so that it is on the right.
  if (across.x() < 0.7 * across.norm())
    rig_.camera = {
        first.width, first.height, first.fx, first.fx, (first.width - 1) / 2.0, (first.height - 1) / 2.0};
  for (int i = 0; i < 2; ++i) {
    const Quaterniond R_cam_rectified =
        (i == 0 ? Quaterniond::Identity() : calibration.T_cam1_cam0.rotation) * rig_.R_cam0_rectified;
    cv::Mat2f sources(first.height, first.width);
    double largest_shift = 0;
    for (int y = 0; y < first.height; ++y) {
      for (int x = 0; x < first.width; ++x) {
        const Vector3d ray((x - rig_.camera.cx) / first.fx, (y - rig_.camera.cy) / first.fx, 1);
        const Vector2d source =
            project(calibration.cameras[i], R_cam_rectified * ray).value_or(Vector2d(-9, -9));
        sources(y, x) = {static_cast<float>(source.x()), static_cast<float>(source.y())};
        largest_shift = std::max(largest_shift, (source - Vector2d(x, y)).squaredNorm());
      }
    }
    if (largest_shift > 1e-4 || calibration.cameras[i].width != first.width ||
        calibration.cameras[i].height != first.height)
      sources_[i] = sources;
  }
}

RectifiedPair Rectifier::rectify(const Image& left, const Image& right) const {
  const auto resampled = [](const Image& image, const cv::Mat2f& sources) {
    const cv::Mat given(image.height, image.width, CV_8UC(image.channels),
                        const_cast<std::uint8_t*>(image.pixels.data()));
    if (sources.empty()) return given.clone();
    cv::Mat result;
    cv::remap(given, result, sources, cv::noArray(), cv::INTER_CUBIC);
    return result;
  };
  RectifiedPair pair{resampled(left, sources_[0]), {}, resampled(right, sources_[1])};
  cv::cvtColor(pair.colour, pair.left, cv::COLOR_RGB2GRAY);
  return pair;
}

std::string misalignment_of(const RectifiedPair& pair, const RectifiedRig& rig) {
  constexpr std::size_t kFewestMatches = 12;
  constexpr double kRowsApartPx = 1.5;
  const auto features = [&](const cv::Mat1b& image) {
    return find_features({image.data, image.cols, image.rows, image.cols}, rig.camera);
  };
  const ImageFeatures left = features(pair.left);
  const ImageFeatures right = features(pair.right);
  std::vector<double> apart;
  std::vector<double> disparities;
  for (const Match& match : match_features(left, right)) {
    const Vector2d shift = (left.rays[match.first] - right.rays[match.second]) * rig.camera.fx;
    disparities.push_back(shift.x());
    apart.push_back(std::abs(shift.y()));
  }
  if (apart.size() < kFewestMatches) return "the two pictures show nothing in common";
  if (median(apart) > kRowsApartPx * rig.camera.fx / left.focal_px)
    return fmt::format("a point lies {:.1f} rows apart in the two pictures", median(apart));
  return quantile(disparities, 0.75) < 1 ? "the pictures are the same, or the cameras are swapped" : "";
}

}  // namespace wayfix
