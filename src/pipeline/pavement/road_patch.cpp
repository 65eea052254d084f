#include "pipeline/pavement/road_patch.hpp"

#include <opencv2/calib3d.hpp>  // OpenCV 5 has the convex hull behind it.
#include <opencv2/imgproc.hpp>
#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

// Road that is farther than this many times the nearest is too coarse to add anything.
constexpr double kFarthestRatio = 2.2;

double nearest_disparity(const RoadDisparity& road) {
  return road.plane.dot(Vector3d(road.disparity.cols / 2.0, road.disparity.rows, 1));
}

bool is_usable(const Vector2d& pixel, const RoadDisparity& road) {
  constexpr double kMarginPx = 6;
  const double disparity = road.plane.dot(pixel.homogeneous());
  return disparity * kFarthestRatio > nearest_disparity(road) && pixel.x() - disparity > 2 * kMarginPx &&
         pixel.x() < road.disparity.cols - kMarginPx && pixel.y() > kMarginPx &&
         pixel.y() < road.disparity.rows - kMarginPx;
}

// The part of the plane that both cameras see well, in a frame whose origin is below the camera.
Eigen::AlignedBox2d footprint(const RoadDisparity& road, const RectifiedRig& rig, const Pose& T_ground_cam) {
  constexpr int kStepPx = 8;
  constexpr double kWidestM = 6;
  Eigen::AlignedBox2d box;
  for (int y = 0; y < road.disparity.rows; y += kStepPx) {
    for (int x = 0; x < road.disparity.cols; x += kStepPx) {
      if (!is_usable({x, y}, road)) continue;
      const Vector3d point = T_ground_cam * (Vector3d(x - rig.camera.cx, y - rig.camera.cy, rig.camera.fx) *
                                             rig.baseline_m / road.plane.dot(Vector3d(x, y, 1)));
      if (std::abs(point.x()) < kWidestM) box.extend(point.head<2>());
    }
  }
  return box;
}

cv::Mat disc(int radius) {
  return cv::getStructuringElement(cv::MORPH_ELLIPSE, {2 * radius + 1, 2 * radius + 1});
}

// Greener than most of the patch, whatever the camera's white balance.
cv::Mat1b is_vegetation(const RoadPatch& patch, const cv::Mat1b& is_seen, int span) {
  constexpr double kGreener = 0.07;
  cv::Mat3b smooth;
  cv::blur(patch.colour, smooth, {span, span});
  cv::Mat1f greenness(smooth.size());
  std::vector<double> seen{0};
  for (int i = 0; i < static_cast<int>(smooth.total()); ++i) {
    const cv::Vec3f rgb = smooth(i);
    greenness(i) = (2 * rgb[1] - rgb[0] - rgb[2]) / (rgb[0] + rgb[1] + rgb[2] + 60);
    if (is_seen(i) != 0 && i % 7 == 0) seen.push_back(greenness(i));
  }
  return greenness > quantile(seen, 0.4) + kGreener;
}

// The road is the even ground that hangs together with the middle of the patch, and what that encloses and
// does not rise above it. A kerb's face and a car's side are not even.
cv::Mat1b find_road(const RoadPatch& patch, const cv::Mat1b& is_seen) {
  constexpr float kLeastAgreement = 0.3F;
  constexpr float kEvenCosine = 0.96F;
  constexpr float kHighestM = 0.07F;
  const int span = std::max(3, static_cast<int>(0.1 / patch.cell_m) | 1);
  cv::Mat1f upness;
  cv::extractChannel(normal_map(patch, span), upness, 2);
  cv::Mat1b is_even = is_seen & (patch.agreement > kLeastAgreement) & (upness > kEvenCosine) &
                      (patch.height_m < kHighestM) & (patch.height_m > -2 * kHighestM) &
                      ~is_vegetation(patch, is_seen, span);
  cv::morphologyEx(is_even, is_even, cv::MORPH_OPEN, disc(span / 2));
  cv::Mat1i labels;
  std::vector<int> votes(cv::connectedComponents(is_even, labels, 4));
  for (int y = 0; y < labels.rows; ++y) {
    for (int x = labels.cols / 3; x < labels.cols * 2 / 3; ++x)
      votes[labels(y, x)] += labels(y, x) > 0 ? 1 : 0;
  }
  const auto best = std::max_element(votes.begin(), votes.end());
  if (*best == 0) return cv::Mat1b::zeros(labels.size());
  const cv::Mat1b is_sound = labels == static_cast<int>(best - votes.begin());

  // A hole at the picture's edge is enclosed by the hull, if not by the road.
  std::vector<cv::Point> cells;
  std::vector<cv::Point> hull;
  cv::findNonZero(is_sound, cells);
  cv::convexHull(cells, hull);
  cv::Mat1b is_inside = cv::Mat1b::zeros(labels.size());
  cv::fillConvexPoly(is_inside, hull, 255);
  std::vector<cv::Vec3i> gaps(cv::connectedComponents(is_inside & is_seen & ~is_sound, labels, 4));
  for (int i = 0; i < static_cast<int>(labels.total()); ++i)
    gaps[labels(i)] +=
        cv::Vec3i(1, patch.height_m(i) > kHighestM / 2 ? 1 : 0, patch.agreement(i) < kLeastAgreement ? 1 : 0);
  constexpr double kLargestGapM2 = 2;
  cv::Mat1b is_road = is_sound.clone();
  for (int i = 0; i < static_cast<int>(labels.total()); ++i) {
    const cv::Vec3i& gap = gaps[labels(i)];
    if (labels(i) > 0 && gap[0] * square(patch.cell_m) < kLargestGapM2 && 20 * gap[1] < gap[0])
      is_road(i) = 255;
  }
  return is_road;
}

}  // namespace

double cell_size_for(const RoadDisparity& road, const RectifiedRig& rig) {
  const double wanted_m = 2 * rig.baseline_m / nearest_disparity(road);
  for (const double size_m : {0.002, 0.005, 0.01, 0.02, 0.05}) {
    if (size_m > 0.9 * wanted_m) return size_m;
  }
  return 0.1;
}

cv::Mat3f normal_map(const RoadPatch& patch, int span) {
  cv::Mat1f smooth;
  cv::Mat1f across;
  cv::Mat1f back;
  cv::blur(patch.height_m, smooth, {span, span});
  cv::Sobel(smooth, across, CV_32F, 1, 0, 1, 0.5 / patch.cell_m);
  cv::Sobel(smooth, back, CV_32F, 0, 1, 1, 0.5 / patch.cell_m);
  cv::Mat3f normals(smooth.size());
  for (int i = 0; i < static_cast<int>(normals.total()); ++i)
    normals(i) = cv::Vec3f(-across(i), back(i), 1) / std::sqrt(1 + across(i) * across(i) + back(i) * back(i));
  return normals;
}

RoadPatch road_patch(const RectifiedPair& pair, const RoadDisparity& road, const RectifiedRig& rig,
                     double cell_m, const std::optional<Vector3d>& ahead) {
  constexpr double kLongestSide = 3000;
  const Vector3d scaled_normal = normal_over_height(road.plane, rig);
  const Vector3d up = scaled_normal.normalized();
  const double height_m = 1 / scaled_normal.norm();
  const Vector3d right =
      ahead ? Vector3d((rig.R_cam0_rectified.conjugate() * *ahead).cross(up)) : Vector3d::UnitX();
  const Pose T_cam_ground{frame_from(right, up), -up * height_m};
  const Eigen::AlignedBox2d box = footprint(road, rig, T_cam_ground.inverse());
  if (box.isEmpty()) return {};
  const Pose T_cam_patch = T_cam_ground * Pose{Quaterniond::Identity(), {box.min().x(), box.max().y(), 0}};
  const Eigen::Array2i size = (box.sizes() / cell_m).array().min(kLongestSide).cast<int>() + 1;
  RoadPatch patch{Pose{rig.R_cam0_rectified} * T_cam_patch, cell_m};

  // Each cell takes the pixel in which the plane shows it.
  cv::Mat2f pixels(size.y(), size.x());
  cv::Mat1f plane(pixels.size());
  cv::Mat1b is_seen(pixels.size());
  for (int row = 0; row < pixels.rows; ++row) {
    for (int column = 0; column < pixels.cols; ++column) {
      const Vector3d point = T_cam_patch * patch.point_at(column, row);
      const Vector2d pixel = point.hnormalized() * rig.camera.fx + Vector2d(rig.camera.cx, rig.camera.cy);
      is_seen(row, column) = point.z() > 0 && is_usable(pixel, road) ? 255 : 0;
      pixels(row, column) = {static_cast<float>(pixel.x()), static_cast<float>(pixel.y())};
      plane(row, column) = static_cast<float>(std::max(1.0, road.plane.dot(pixel.homogeneous())));
    }
  }
  cv::Mat1f disparity;
  cv::remap(road.disparity, disparity, pixels, cv::noArray(), cv::INTER_LINEAR);
  cv::remap(road.agreement, patch.agreement, pixels, cv::noArray(), cv::INTER_LINEAR);
  cv::remap(pair.colour, patch.colour, pixels, cv::noArray(), cv::INTER_LINEAR);
  patch.height_m = height_m * (1 - plane / cv::max(disparity, 0.5));
  patch.height_m.setTo(0, ~is_seen);
  patch.metres_per_px = height_m / plane;
  patch.is_road = find_road(patch, is_seen);
  return patch;
}

}  // namespace wayfix
