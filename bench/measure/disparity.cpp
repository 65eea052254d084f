#include "pipeline/pavement/disparity.hpp"

#include <fmt/format.h>

#include <Eigen/Cholesky>
#include <opencv2/calib3d.hpp>

#include "core/geometry/statistics.hpp"
#include "io/recordings/recording.hpp"
#include "measure.hpp"

namespace wayfix {
namespace {

double fastest_ms(const std::function<void()>& work) {
  double fastest = HUGE_VAL;
  for (int i = 0; i < 5; ++i) {
    const double start_ms = cpu_ms();
    work();
    fastest = std::min(fastest, cpu_ms() - start_ms);
  }
  return fastest;
}

double rms_about_plane(const cv::Mat1f& tile) {
  Eigen::Matrix4d sums = Eigen::Matrix4d::Zero();
  for (int y = 0; y < tile.rows; ++y) {
    for (int x = 0; x < tile.cols; ++x) {
      const Eigen::Vector4d row(x, y, 1, tile(y, x) - tile(0, 0));
      sums += row * row.transpose();
    }
  }
  const Vector3d by_disparity = sums.col(3).head<3>();
  return std::sqrt((sums(3, 3) - by_disparity.dot(sums.topLeftCorner<3, 3>().ldlt().solve(by_disparity))) /
                   sums(2, 2));
}

// The median over the tiles that StereoSGBM fills. Most of a picture is sound road, so a hole does not count.
double roughness_px(const cv::Mat1f& disparity, const cv::Mat1f& reference) {
  constexpr int kTilePx = 32;
  std::vector<double> tiles;
  for (int y = 0; y + kTilePx <= disparity.rows; y += kTilePx) {
    for (int x = 0; x + kTilePx <= disparity.cols; x += kTilePx) {
      const cv::Rect tile(x, y, kTilePx, kTilePx);
      if (cv::countNonZero(reference(tile) <= 0) == 0) tiles.push_back(rms_about_plane(disparity(tile)));
    }
  }
  return median(tiles);
}

}  // namespace

void measure_disparity(const Path& path) {
  constexpr int kBlockPx = 9;
  const Recording recording = read_recording({path});
  const Rectifier rectifier(recording.calibration);
  for (std::size_t i = 0; i < recording.cameras[0].frames.size(); ++i) {
    Image left = Image::for_colour();
    Image right;
    recording.cameras[0].read(i, left);
    recording.cameras[1].read(i, right);
    const RectifiedPair pair = rectifier.rectify(left, right);
    std::optional<RoadDisparity> road;
    const double own_ms = fastest_ms([&] { road = road_disparity(pair, rectifier.rig()); });
    if (!road) throw std::runtime_error("a pair shows no road");

    // The full range: from infinity to the nearest road. The penalties are those of OpenCV's manual.
    const double nearest_px = std::max(road->plane.dot(Vector3d(0, pair.left.rows, 1)),
                                       road->plane.dot(Vector3d(pair.left.cols, pair.left.rows, 1)));
    const auto matcher = cv::StereoSGBM::create(0, (static_cast<int>(nearest_px) / 16 + 1) * 16, kBlockPx,
                                                8 * kBlockPx * kBlockPx, 32 * kBlockPx * kBlockPx);
    cv::Mat sixteenths;
    const double opencv_ms = fastest_ms([&] { matcher->compute(pair.left, pair.right, sixteenths); });
    cv::Mat1f reference;
    sixteenths.convertTo(reference, CV_32F, 1.0 / 16);
    fmt::print("{} {} {} {}\n", own_ms, roughness_px(road->disparity, reference), opencv_ms,
               roughness_px(reference, reference));
  }
}

}  // namespace wayfix
