#include "pipeline/pavement/disparity.hpp"

#include <Eigen/Cholesky>
#include <opencv2/imgproc.hpp>
#include <random>
#include "pipeline/pavement/matching_kernel.hpp"

namespace wayfix {
namespace {

struct StereoLevel {
  cv::Mat1f left;
  cv::Mat1f right;
};

// Takes out brightness and contrast, so that a shadow or another exposure matches as well as the rest.
cv::Mat1f levelled(const cv::Mat1f& image) {
  constexpr float kNoiseVariance = 4;
  cv::Mat1f detail;
  cv::Mat1f variance;
  cv::blur(image, detail, {9, 9});
  cv::subtract(image, detail, detail);
  cv::blur(detail.mul(detail), variance, {9, 9});
  cv::sqrt(variance + kNoiseVariance, variance);
  cv::divide(detail, variance, detail);
  return detail;
}

// Finest first. Pixel x of a level lies at 2x of the one before.
std::vector<StereoLevel> stereo_pyramid(const RectifiedPair& pair) {
  constexpr int kCoarsestWidth = 330;
  std::vector<StereoLevel> levels;
  StereoLevel plain;
  pair.left.convertTo(plain.left, CV_32F);
  pair.right.convertTo(plain.right, CV_32F);
  while (true) {
    levels.push_back({levelled(plain.left), levelled(plain.right)});
    if (plain.left.cols <= kCoarsestWidth) return levels;
    cv::pyrDown(plain.left, plain.left);
    cv::pyrDown(plain.right, plain.right);
  }
}

// Zero outside the picture.
float along_row(const float* row, int width, float x) {
  if (!(x >= 0 && x < static_cast<float>(width - 1))) return 0;
  const int left = static_cast<int>(x);
  return row[left] + (row[left + 1] - row[left]) * (x - static_cast<float>(left));
}

// The disparities from just above `plane` to `labels` more.
cv::Mat1f search_above(const StereoLevel& level, const Vector3d& plane, int labels) {
  constexpr float kCostPerSigma = 20;
  cv::Mat1s left;
  level.left.convertTo(left, CV_16S, kCostPerSigma);
  cv::Mat1s right(left.rows, left.cols + labels);
  for (int y = 0; y < right.rows; ++y) {
    for (int x = -labels; x < left.cols; ++x)
      right(y, x + labels) = static_cast<std::int16_t>(
          kCostPerSigma *
          along_row(level.right[y], left.cols, static_cast<float>(x - plane.dot(Vector3d(x, y, 1)))));
  }
  const std::vector<float> found = match_semi_globally({left[0], right[0], left.cols, left.rows, labels});
  cv::Mat1f disparity(left.size());
  for (int y = 0; y < left.rows; ++y) {
    for (int x = 0; x < left.cols; ++x) {
      const double label = found[static_cast<std::size_t>(y) * left.cols + x];
      disparity(y, x) = static_cast<float>(label + plane.dot(Vector3d(x - label, y, 1)));
    }
  }
  cv::medianBlur(disparity.clone(), disparity, 5);
  return disparity;
}

Vector3d fitted_plane(const std::vector<Vector3d>& samples, Vector3d plane, double tolerance) {
  for (int iteration = 0; iteration < 4; ++iteration) {
    Matrix3d normal = 1e-9 * Matrix3d::Identity();
    Vector3d sum = Vector3d::Zero();
    for (const Vector3d& sample : samples) {
      const Vector3d pixel(sample.x(), sample.y(), 1);
      if (std::abs(plane.dot(pixel) - sample.z()) > tolerance) continue;
      normal += pixel * pixel.transpose();
      sum += pixel * sample.z();
    }
    plane = normal.ldlt().solve(sum);
  }
  return plane;
}

// By RANSAC over the lower middle of the coarsest level, in that level's pixels.
std::optional<Vector3d> find_plane(const StereoLevel& level, double focal_px) {
  constexpr int kLabels = 96;
  constexpr int kSamples = 150;
  constexpr double kTolerancePx = 0.4;
  constexpr double kLeastShare = 0.2;
  const int top = level.left.rows * 55 / 100;
  const cv::Mat1f disparity =
      search_above({level.left.rowRange(top, level.left.rows), level.right.rowRange(top, level.left.rows)},
                   {0, 0, -1}, kLabels);
  std::vector<Vector3d> samples;
  for (int y = 0; y < disparity.rows; y += 2) {
    for (int x = disparity.cols / 4; x < disparity.cols * 4 / 5; x += 2)
      samples.emplace_back(x, y + top, disparity(y, x));
  }
  std::mt19937 random(1);  // NOLINT(bugprone-random-generator-seed): a replay must not change.
  Vector3d best = Vector3d::Zero();
  std::ptrdiff_t most = 0;
  for (int i = 0; i < kSamples; ++i) {
    Matrix3d rows;
    for (int k = 0; k < 3; ++k) rows.row(k) = samples[random() % samples.size()];
    const Vector3d disparities = rows.col(2);
    rows.col(2).setOnes();
    const Vector3d plane = rows.inverse() * disparities;
    // A wall beside the road leans the other way, and the sky has no disparity.
    const double middle = plane.dot(Vector3d(disparity.cols / 2.0, top + disparity.rows / 2.0, 1));
    if (!(middle > 1 && std::abs(plane.x()) < 0.4 * std::max(std::abs(plane.y()), middle / focal_px)))
      continue;
    const auto count = std::count_if(samples.begin(), samples.end(), [&](const Vector3d& s) {
      return std::abs(plane.dot(Vector3d(s.x(), s.y(), 1)) - s.z()) < kTolerancePx;
    });
    if (count > most) std::tie(most, best) = std::pair(count, plane);
  }
  if (static_cast<double>(most) < kLeastShare * static_cast<double>(samples.size())) return std::nullopt;
  return fitted_plane(samples, best, 2 * kTolerancePx);
}

cv::Mat1f warped(const cv::Mat1f& right, const cv::Mat1f& disparity) {
  cv::Mat1f result(right.size());
  for (int y = 0; y < right.rows; ++y) {
    for (int x = 0; x < right.cols; ++x)
      result(y, x) = along_row(right[y], right.cols, static_cast<float>(x) - disparity(y, x));
  }
  return result;
}

// A step of Lucas and Kanade at every pixel. Each pixel of a window says what the disparity should be,
// weighed by its gradient; those are averaged as offsets from the plane, so that the window lies flat on the
// road.
void refine_disparity(const StereoLevel& level, const Vector3d& plane, cv::Mat1f& disparity) {
  constexpr float kDamping = 0.02F;
  const cv::Mat1f right = warped(level.right, disparity);
  cv::Mat2f sums(disparity.size(), cv::Vec2f(0, 1e-9F));
  const auto slope = static_cast<float>(plane.x());
  for (int y = 0; y < disparity.rows; ++y) {
    const float* l = level.left[y];
    const float* r = right[y];
    const auto base = static_cast<float>(plane.y() * y + plane.z());
    for (int x = 1; x + 1 < disparity.cols; ++x) {
      const float gradient = (l[x + 1] - l[x - 1] + r[x + 1] - r[x - 1]) / 4;
      const float weight = gradient * gradient + kDamping;
      sums(y, x) = {
          weight * (disparity(y, x) - base - slope * static_cast<float>(x)) + gradient * (r[x] - l[x]),
          weight};
    }
  }
  cv::GaussianBlur(sums, sums, {13, 13}, 3);
  for (int y = 0; y < disparity.rows; ++y) {
    const auto base = static_cast<float>(plane.y() * y + plane.z());
    for (int x = 0; x < disparity.cols; ++x)
      disparity(y, x) = base + slope * static_cast<float>(x) + sums(y, x)[0] / sums(y, x)[1];
  }
}

cv::Mat1f agreement_of(const StereoLevel& level, const cv::Mat1f& disparity) {
  const cv::Mat1f right = warped(level.right, disparity);
  cv::Mat1f product;
  cv::Mat1f energy;
  cv::blur(level.left.mul(right), product, {15, 15});
  cv::blur((level.left.mul(level.left) + right.mul(right)) / 2 + 0.01, energy, {15, 15});
  return product / energy;
}

}  // namespace

Vector3d normal_over_height(const Vector3d& plane, const RectifiedRig& rig) {
  const Camera& camera = rig.camera;
  return -Vector3d(plane.x(), plane.y(), plane.dot(Vector3d(camera.cx, camera.cy, 1)) / camera.fx) /
         rig.baseline_m;
}

std::optional<RoadDisparity> road_disparity(const RectifiedPair& pair, const RectifiedRig& rig) {
  constexpr int kLabels = 32;
  constexpr double kLabelsBelow = 22;
  constexpr double kDeepestM = 0.15;
  const std::vector<StereoLevel> levels = stereo_pyramid(pair);
  int level = static_cast<int>(levels.size()) - 1;
  const std::optional<Vector3d> coarse = find_plane(levels.back(), std::ldexp(rig.camera.fx, -level));
  if (!coarse) return std::nullopt;
  const Vector3d plane(coarse->x(), coarse->y(), std::ldexp(coarse->z(), level));
  const auto plane_at = [&](int index) {
    return Vector3d(plane.x(), plane.y(), std::ldexp(plane.z(), -index));
  };

  // The search is on the finest level, at half the size or less, at which its labels reach the deepest hole.
  const double nearest = plane.dot(Vector3d(pair.left.cols / 2.0, pair.left.rows, 1));
  const double reach_px = nearest * kDeepestM / (kDeepestM + 1 / normal_over_height(plane, rig).norm());
  while (level > 1 && std::ldexp(reach_px, 1 - level) < kLabelsBelow) --level;
  cv::Mat1f disparity = search_above(levels[level], plane_at(level) - Vector3d(0, 0, kLabelsBelow), kLabels);
  for (;; --level) {
    for (int iteration = 0; iteration < 2; ++iteration)
      refine_disparity(levels[level], plane_at(level), disparity);
    if (level == 0) break;
    cv::pyrUp(2 * disparity, disparity, levels[level - 1].left.size());
  }
  return RoadDisparity{plane, disparity, agreement_of(levels[0], disparity)};
}

}  // namespace wayfix
