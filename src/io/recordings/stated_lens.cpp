#include "io/recordings/stated_lens.hpp"

#include <opencv2/imgproc.hpp>
#include "core/geometry/camera_model.hpp"
#include "io/calibration/lens_fit.hpp"

namespace wayfix {
namespace {

double sum_of_terms(const std::vector<StatedLens::Term>& terms, const Vector2d& at) {
  double sum = 0;
  for (const auto& [factor, x, y] : terms) sum += factor * std::pow(at.x(), x) * std::pow(at.y(), y);
  return sum;
}

// Where a function that rises from `low` to `high` has this value.
template <class Function>
double where_it_reaches(const Function& function, double value, double low, double high) {
  constexpr int kHalvings = 20;
  for (int i = 0; i < kHalvings; ++i) (function((low + high) / 2) < value ? low : high) = (low + high) / 2;
  return (low + high) / 2;
}

// For each pixel of the sensor's picture, the video's. It is smooth, so it is solved on a coarse grid.
cv::Mat stretch_map(const StatedLens& lens, cv::Size video, cv::Size sensor) {
  constexpr int kCells = 64;
  constexpr int kRounds = 3;
  cv::Mat grid(kCells + 1, kCells + 1, CV_32FC2);
  for (int row = 0; row <= kCells; ++row) {
    for (int column = 0; column <= kCells; ++column) {
      const Vector2d wanted = Vector2d(column, row) / kCells - Vector2d::Constant(0.5);
      Vector2d at = wanted;
      for (int round = 0; round < kRounds; ++round) {
        at.x() = where_it_reaches(
            [&](double x) {
              return sum_of_terms(lens.unstretched_x, {x, at.y()});
            },
            wanted.x(), -0.5, 0.5);
        at.y() = where_it_reaches(
            [&](double y) {
              return sum_of_terms(lens.unstretched_y, {at.x(), y});
            },
            wanted.y(), -0.6, 0.6);
      }
      grid.at<cv::Point2f>(row, column) =
          cv::Point2d((at.x() + 0.5) * video.width - 0.5, (at.y() + 0.5) * video.height - 0.5);
    }
  }
  cv::Mat map(sensor, CV_32FC2);
  for (int y = 0; y < sensor.height; ++y) {
    for (int x = 0; x < sensor.width; ++x) {
      const cv::Point2d cell((x + 0.5) * kCells / sensor.width, (y + 0.5) * kCells / sensor.height);
      const cv::Point first(static_cast<int>(cell.x), static_cast<int>(cell.y));
      const auto across = [&](int row) {
        return grid.at<cv::Point2f>(row, first.x) * (first.x + 1 - cell.x) +
               grid.at<cv::Point2f>(row, first.x + 1) * (cell.x - first.x);
      };
      map.at<cv::Point2f>(y, x) =
          across(first.y) * (first.y + 1 - cell.y) + across(first.y + 1) * (cell.y - first.y);
    }
  }
  return map;
}

void unstretch_frames(const StatedLens& lens, FrameSource& source) {
  const auto [width, height] = source.videos[0]->index().size;
  const cv::Size video(width, height);
  const cv::Size sensor(2 * static_cast<int>(std::lround(height * lens.unstretched_aspect / 2)), height);
  source.unstretch = [video, map = stretch_map(lens, video, sensor)](Image& image) {
    if (cv::Size(image.width, image.height) != video) return;
    cv::Mat plain;
    cv::remap(cv::Mat(video, CV_8UC(image.channels), image.pixels.data()), plain, map, {}, cv::INTER_LINEAR,
              cv::BORDER_REPLICATE);
    image = {plain.cols, plain.rows, {plain.datastart, plain.dataend}, image.channels};
  };
}

std::optional<Camera> polynomial_lens(const std::vector<double>& terms, Camera camera) {
  constexpr double kPastCorners = 1.05;
  const auto angle_at = [&](double radius) {
    double angle = 0;
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) angle = angle * radius + *term;
    return angle;
  };
  if (!(angle_at(1) > 0.3 && angle_at(1) < kPi / 2)) return std::nullopt;
  camera.fx = camera.fy = std::hypot(camera.width, camera.height) / 2;
  return fitted_lens(
      camera, round_lens([&](double angle) { return where_it_reaches(angle_at, angle, 0, kPastCorners); }));
}

}  // namespace

void use_stated_lens(const StatedLens& lens, Recording& recording) {
  constexpr double kWideDiagonalDeg = 133;
  const bool is_stated = lens.diagonal_view_deg > 40 && lens.diagonal_view_deg < 170;
  if (!is_stated && !lens.is_fisheye && lens.angle_polynomial.empty()) return;
  FrameSource& source = recording.cameras[0];
  if (lens.unstretched_aspect > 0 && source.videos[0]->index().size.second > 1)
    unstretch_frames(lens, source);
  const Image image = source.first_image().first;
  Camera camera = camera_from_view(image.width, image.height, 90);
  const std::optional<Camera> fitted = polynomial_lens(lens.angle_polynomial, camera);
  const double half_view = (is_stated ? lens.diagonal_view_deg.value_or(0) : kWideDiagonalDeg) * kDegree / 2;
  camera.fx = camera.fy =
      std::hypot(image.width, image.height) / 2 / (lens.is_fisheye ? half_view : std::tan(half_view));
  if (lens.is_fisheye) camera.distortion = Distortion::kEquidistant;
  recording.calibration.cameras = {fitted.value_or(camera)};
  recording.calibration.lens_is_guess = true;
}

}  // namespace wayfix
