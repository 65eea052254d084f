#include "core/tracking/kernels.hpp"

#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/video/tracking.hpp>

#include "core/odometry/dense.hpp"
#include "core/road_view/stride_match.hpp"
#include "core/tracking/optical_flow.hpp"
#include "io/recordings/recording.hpp"
#include "measure.hpp"
#include "pipeline/pavement/matching_kernel.hpp"

namespace wayfix {
namespace {

using Work = std::function<void()>;

// What both sides work on. It outlives the benchmarks.
struct KernelInput {
  std::array<Image, 2> images;
  std::array<cv::Mat, 2> mats;
  std::array<Pyramid, 2> pyramids;
};

void add_benchmark(const std::string& name, std::int64_t target, const Work& work) {
  // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library keeps it.
  benchmark::RegisterBenchmark(name.c_str(),
                               [=](benchmark::State& state) {
                                 hwy::SetSupportedTargetsForTest(target);
                                 while (state.KeepRunning()) work();
                               })
      ->Unit(benchmark::kMicrosecond)
      ->MinTime(0.3);
}

void compare(const std::string& kernel, const Work& own, const Work& opencv = nullptr) {
  if (opencv) add_benchmark(kernel + "/OpenCV", 0, opencv);
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets())
    add_benchmark(kernel + "/" + hwy::TargetName(target), target, own);
}

void compare_corners(const KernelInput& input) {
  constexpr int kCellPx = 32;
  const GreyImage& image = input.pyramids[0].level(0);
  compare(
      "corners",
      [&image] {
        for (int y = 0; y + kCellPx <= image.height(); y += kCellPx) {
          for (int x = 0; x + kCellPx <= image.width(); x += kCellPx)
            benchmark::DoNotOptimize(strongest_corner(image, x, y, kCellPx, kCellPx));
        }
      },
      [&input, strengths = cv::Mat()]() mutable { cv::cornerMinEigenVal(input.mats[0], strengths, 5); });
}

// Both start with no guess, from ready pyramids. Ours also follows each point back.
void compare_flow(const KernelInput& input) {
  const cv::Size window(21, 21);
  std::vector<cv::Point2f> corners;
  cv::goodFeaturesToTrack(input.mats[0], corners, 300, 0.01, 15);
  std::array<std::vector<cv::Mat>, 2> levels;
  for (const int i : {0, 1}) cv::buildOpticalFlowPyramid(input.mats[i], levels[i], window, 3);
  compare(
      "optical flow",
      [&input, corners] {
        for (const cv::Point2f& corner : corners) {
          const Vector2d at(corner.x, corner.y);
          benchmark::DoNotOptimize(
              follow_point(input.pyramids[0], input.pyramids[1], {at, at, Matrix2d::Identity(), 3}));
        }
      },
      [=] {
        std::vector<cv::Point2f> followed;
        std::vector<std::uint8_t> found;
        cv::calcOpticalFlowPyrLK(levels[0], levels[1], corners, followed, found, cv::noArray(), window, 3);
      });
}

// A window's Schur complement: 64 unknowns by 400 landmarks.
void compare_gram() {
  cv::Mat1d values(64, 400);
  cv::randu(values, -1, 1);
  compare(
      "Gram matrix",
      [a = Eigen::MatrixXd::Random(64, 400).eval(), sum = Eigen::MatrixXd::Zero(64, 64).eval()]() mutable {
        add_gram(sum, a, 1);
      },
      [values, sum = cv::Mat()]() mutable { cv::mulTransposed(values, sum, false); });
}

void compare_matching(const KernelInput& input) {
  constexpr int kLabels = 32;
  cv::Mat1s left;
  cv::Mat1s right;
  input.mats[0].colRange(kLabels, input.mats[0].cols).convertTo(left, CV_16S);
  input.mats[1].convertTo(right, CV_16S);
  compare(
      "semi-global matching",
      [=] {
        benchmark::DoNotOptimize(match_semi_globally({left[0], right[0], left.cols, left.rows, kLabels}));
      },
      [&input, matcher = cv::StereoSGBM::create(0, kLabels), disparity = cv::Mat()]() mutable {
        matcher->compute(input.mats[0], input.mats[1], disparity);
      });
}

// Each on one frame's worth of a real road.
void compare_road_view(const KernelInput& input) {
  const GreyImage& image = input.pyramids[0].level(0);
  const Camera camera = camera_from_view(image.width(), image.height(), 80);
  const RoadGrid grid = grid_for(camera, Matrix3d::Identity());
  TopView view;
  view.sample(input.pyramids[0], camera, Matrix3d::Identity(), grid);
  const RoadImage texture = view.grey.leftCols(RoadTexture::kColumns);
  compare("view from above",
          [=, &input]() mutable { view.sample(input.pyramids[0], camera, Matrix3d::Identity(), grid); });
  compare("levelling", [=] {
    benchmark::DoNotOptimize(levelled(texture, grid, {0.002, 0.001, 0}, RoadGrid::kRows));
  });
  compare("strip correlation",
          [=] { benchmark::DoNotOptimize(correlate_strips(texture, texture, 0, -14, 80)); });
  compare("paint ridges", [=, excess = std::vector<float>(RoadGrid::kColumns)]() mutable {
    for (int row = 0; row + 1 < RoadGrid::kRows; row += 2)
      ridge_row(&view.grey(row, 0), &view.seen(row, 0), RoadGrid::kColumns, {4, 0.25, 0.05, 2},
                excess.data());
  });
  compare("edge directions", [&half = input.pyramids[0].level(1)] {
    for (int y = 0; y + kSpanCells <= half.height(); y += kSpanCells) {
      for (int x = 0; x + kSpanCells <= half.width(); x += kSpanCells)
        benchmark::DoNotOptimize(edge_moments(half, x, y));
    }
  });
}

}  // namespace

void measure_kernels(const Path& path) {
  const Recording recording = read_recording({path});
  KernelInput input;
  for (const int i : {0, 1}) {
    Image& image = input.images[i];
    recording.cameras[0].read(i, image);
    input.mats[i] = cv::Mat(image.height, image.width, CV_8U, image.pixels.data());
    input.pyramids[i].build(image.view());
  }
  compare(
      "halving", [&input, half = GreyImage()]() mutable { halve(input.pyramids[0].level(0).view(), half); },
      [&input, half = cv::Mat()]() mutable { cv::pyrDown(input.mats[0], half); });
  compare_corners(input);
  compare_flow(input);
  compare_road_view(input);
  compare_gram();
  compare_matching(input);
  benchmark::JSONReporter reporter;
  benchmark::RunSpecifiedBenchmarks(&reporter);
}

}  // namespace wayfix
