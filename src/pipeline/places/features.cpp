#include "pipeline/places/features.hpp"

#include <algorithm>
#include <mutex>
#include <numeric>
#include <opencv2/features2d.hpp>
#include <opencv2/imgproc.hpp>

namespace wayfix {
namespace {

Descriptor root_descriptor(const float* sift) {
  constexpr float kLevelsPerUnit = 52;
  const float sum = std::accumulate(sift, sift + Descriptor().size(), 1e-6F);
  Descriptor root;
  for (std::size_t i = 0; i < root.size(); ++i)
    root[i] = static_cast<std::uint8_t>(std::min(15.0F, kLevelsPerUnit * std::sqrt(sift[i] / sum) + 0.5F));
  return root;
}

// Compilers turn this into a few vector instructions.
int descriptor_distance(const Descriptor& a, const Descriptor& b) {
  int sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::abs(a[i] - b[i]);
  return sum;
}

// The indices of the `count` points nearest to one of them, in the order of their indices.
std::vector<std::size_t> neighbours_of(const std::vector<Vector2d>& points, std::size_t own,
                                       std::size_t count) {
  std::vector<std::pair<double, std::size_t>> others;
  for (std::size_t i = 0; i < points.size(); ++i) {
    // SIFT gives one corner several orientations, and those are no witnesses for each other.
    if (points[i] != points[own]) others.emplace_back((points[i] - points[own]).squaredNorm(), i);
  }
  count = std::min(count, others.size());
  std::nth_element(others.begin(), others.begin() + static_cast<std::ptrdiff_t>(count), others.end());
  std::vector<std::size_t> nearest(count);
  for (std::size_t i = 0; i < count; ++i) nearest[i] = others[i].second;
  std::sort(nearest.begin(), nearest.end());
  return nearest;
}

// The idea of K-VLD: a window matched to its twin further along loses the company that it had.
std::vector<Match> keep_consistent(const std::vector<Match>& matches, const ImageFeatures& first,
                                   const ImageFeatures& second) {
  constexpr std::size_t kNeighbours = 8;
  constexpr std::size_t kWitnesses = 3;
  std::array<std::vector<Vector2d>, 2> points;
  for (const Match& match : matches) {
    points[0].push_back(first.rays[match.first]);
    points[1].push_back(second.rays[match.second]);
  }
  std::vector<Match> kept;
  for (std::size_t i = 0; i < matches.size(); ++i) {
    const std::vector<std::size_t> here = neighbours_of(points[0], i, kNeighbours);
    const std::vector<std::size_t> there = neighbours_of(points[1], i, 2 * kNeighbours);
    std::vector<std::size_t> both;
    std::set_intersection(here.begin(), here.end(), there.begin(), there.end(), std::back_inserter(both));
    if (both.size() >= kWitnesses) kept.push_back(matches[i]);
  }
  return kept;
}

}  // namespace

ImageFeatures find_features(const ImageView& image, const Camera& camera, Detail detail) {
  constexpr double kFaintestContrast = 0.015;
  const double most_pixels = detail == Detail::kFrame ? 0.31e6 : 0.8e6;
  const int most_features = detail == Detail::kFrame ? 1500 : 5000;
  static std::once_flag serial;
  std::call_once(serial, [] { cv::setNumThreads(0); });
  cv::Mat pixels(image.height, image.width, CV_8U, const_cast<std::uint8_t*>(image.pixels), image.stride);
  if (const double factor = std::sqrt(most_pixels / (1.0 * image.width * image.height)); factor < 1)
    cv::resize(cv::Mat(pixels), pixels, {}, factor, factor, cv::INTER_AREA);
  const Eigen::Array2d scale(1.0 * image.width / pixels.cols, 1.0 * image.height / pixels.rows);
  std::vector<cv::KeyPoint> corners;
  cv::Mat descriptors;
  cv::SIFT::create(most_features, 3, kFaintestContrast)
      ->detectAndCompute(pixels, cv::noArray(), corners, descriptors);
  std::vector<int> order(corners.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return corners[a].response > corners[b].response; });

  // OpenCV doubles the image first, and so places every corner a quarter of a pixel too far.
  constexpr double kToPixelEdge = 0.5 - 0.25;
  ImageFeatures features{{}, {}, camera.fx / scale.x()};
  for (const int i : order) {
    const std::optional<Vector2d> ray =
        to_ray(camera, (Eigen::Array2d(corners[i].pt.x, corners[i].pt.y) + kToPixelEdge) * scale - 0.5);
    if (!ray) continue;
    features.rays.push_back(*ray);
    features.descriptors.push_back(root_descriptor(descriptors.ptr<float>(i)));
  }
  return features;
}

std::vector<Match> match_features(const ImageFeatures& first, const ImageFeatures& second) {
  constexpr double kClearRatio = 0.85;
  constexpr int kFar = 1 << 20;
  std::vector<std::pair<int, int>> best_of_second(second.descriptors.size(), {kFar, 0});
  std::vector<Match> matches;
  for (int i = 0; i < std::ssize(first.descriptors); ++i) {
    std::pair<int, int> best{kFar, 0};
    int runner_up = kFar;
    for (int k = 0; k < std::ssize(second.descriptors); ++k) {
      const int distance = descriptor_distance(first.descriptors[i], second.descriptors[k]);
      if (distance < best_of_second[k].first) best_of_second[k] = {distance, i};
      if (distance >= runner_up) continue;
      runner_up = std::max(distance, best.first);
      if (distance < best.first) best = {distance, k};
    }
    if (best.first < kClearRatio * runner_up) matches.push_back({i, best.second});
  }
  std::erase_if(matches,
                [&](const Match& match) { return best_of_second[match.second].second != match.first; });
  return keep_consistent(matches, first, second);
}

}  // namespace wayfix
