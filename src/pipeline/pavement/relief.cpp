#include "pipeline/pavement/relief.hpp"

#include <Eigen/Cholesky>
#include <opencv2/imgproc.hpp>
#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

constexpr double kLimitSigmas = 5.5;

using SurfaceTerms = Eigen::Matrix<double, 10, 1>;

// A cubic holds camber, a crest, and the bow that a lens leaves.
SurfaceTerms surface_terms(const cv::Size& size, int column, int row) {
  const double x = 2.0 * column / size.width - 1;
  const double y = 2.0 * row / size.height - 1;
  SurfaceTerms terms;
  terms << 1, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y;
  return terms;
}

std::vector<cv::Point> samples_of(const cv::Mat1b& mask) {
  constexpr double kWanted = 4000;
  const int stride = std::max(1, static_cast<int>(std::sqrt(cv::countNonZero(mask) / kWanted)));
  std::vector<cv::Point> samples;
  for (int row = 0; row < mask.rows; row += stride) {
    for (int column = 0; column < mask.cols; column += stride) {
      if (mask(row, column) != 0) samples.emplace_back(column, row);
    }
  }
  return samples;
}

// The standard deviation of the sound part, in pixels of disparity.
double scatter_px(const RoadPatch& patch, const cv::Mat1f& offset_m, const std::vector<cv::Point>& samples) {
  std::vector<double> sizes;
  sizes.reserve(samples.size());
  for (const cv::Point& at : samples) sizes.push_back(std::abs(offset_m(at)) / patch.metres_per_px(at));
  return 1.48 * median(std::move(sizes)) + 1e-6;
}

// With Tukey's weights, so that a hole does not pull the surface down with it.
cv::Mat1f offsets_from_surface(const RoadPatch& patch, const std::vector<cv::Point>& samples) {
  cv::Mat1f offset_m = patch.height_m.clone();
  SurfaceTerms surface = SurfaceTerms::Zero();
  for (int iteration = 0; iteration < 6; ++iteration) {
    const double reach_px = 4 * scatter_px(patch, offset_m, samples);
    Eigen::Matrix<double, 10, 10> normal = 1e-3 * Eigen::Matrix<double, 10, 10>::Identity();
    SurfaceTerms sum = SurfaceTerms::Zero();
    for (const cv::Point& at : samples) {
      const SurfaceTerms terms = surface_terms(offset_m.size(), at.x, at.y);
      const double weight =
          square(std::max(0.0, 1 - square(offset_m(at) / patch.metres_per_px(at) / reach_px)));
      normal.noalias() += weight * terms * terms.transpose();
      sum += weight * terms * patch.height_m(at);
    }
    surface = normal.ldlt().solve(sum);
    for (const cv::Point& at : samples)
      offset_m(at) =
          patch.height_m(at) - static_cast<float>(surface.dot(surface_terms(offset_m.size(), at.x, at.y)));
  }
  for (int row = 0; row < offset_m.rows; ++row) {
    for (int column = 0; column < offset_m.cols; ++column)
      offset_m(row, column) = patch.height_m(row, column) -
                              static_cast<float>(surface.dot(surface_terms(offset_m.size(), column, row)));
  }
  return offset_m;
}

std::optional<Relief> relief_against(const RoadPatch& patch, const cv::Mat1b& is_sound, bool is_along_road) {
  constexpr std::size_t kFewestSamples = 500;
  // Anything shallower is the road's own texture.
  constexpr double kShallowestHoleM = 0.01;
  const std::vector<cv::Point> samples = samples_of(is_sound);
  if (samples.size() < kFewestSamples) return std::nullopt;
  Relief relief{offsets_from_surface(patch, samples)};
  if (is_along_road) {
    const std::vector<std::optional<double>> profile = cross_profile(is_sound, relief.offset_m);
    for (int column = 0; column < relief.offset_m.cols; ++column)
      relief.offset_m.col(column) -= profile[column].value_or(0);
    relief.rut = rut_of(patch, is_sound);
  }
  // A faint texture matches noisily. Detail is given up until the shallowest hole shows, or a hole's own
  // width is near.
  constexpr double kCoarsestM = 0.14;
  cv::Mat1f is_road;
  patch.is_road.convertTo(is_road, CV_32F, 1.0 / 255);
  const cv::Mat1f sharp = relief.offset_m.mul(is_road);
  for (int span = 3; span == 3 || span * patch.cell_m <= kCoarsestM; span += 2 * (1 + span / 5)) {
    cv::Mat1f share;
    cv::blur(is_road, share, {span, span});
    cv::blur(sharp, relief.offset_m, {span, span});
    relief.offset_m /= share + 1e-6;
    if (kLimitSigmas * scatter_px(patch, relief.offset_m, samples) *
            patch.metres_per_px(samples[samples.size() / 2]) <
        1.2 * kShallowestHoleM)
      break;
  }
  relief.limit_m = cv::max(kLimitSigmas * scatter_px(patch, relief.offset_m, samples) * patch.metres_per_px,
                           kShallowestHoleM);
  cv::minMaxLoc(relief.limit_m, &relief.finest_limit_m, nullptr, nullptr, nullptr, patch.is_road);
  relief.roughness_m = std::sqrt(cv::mean(relief.offset_m.mul(relief.offset_m), is_sound)[0]);
  return relief;
}

}  // namespace

std::optional<Relief> relief_of(const RoadPatch& patch, bool is_along_road) {
  if (patch.is_road.empty()) return std::nullopt;
  std::optional<Relief> rough = relief_against(patch, patch.is_road, is_along_road);
  if (!rough) return std::nullopt;
  // A shallow hole has still pulled the surface down a little, so that is fitted again without it.
  cv::Mat1b is_hole = patch.is_road & (rough->offset_m < -rough->limit_m);
  if (cv::countNonZero(is_hole) == 0) return rough;
  const int margin = 1 + static_cast<int>(0.1 / patch.cell_m);
  cv::dilate(is_hole, is_hole, cv::Mat1b::ones(2 * margin + 1, 2 * margin + 1));
  const std::optional<Relief> fine = relief_against(patch, patch.is_road & ~is_hole, is_along_road);
  return fine ? fine : rough;
}

std::string picture_of(const RoadPatch& patch, const Relief& relief, cv::Rect cells, int width_px) {
  constexpr double kFullScaleM = 0.05;
  constexpr int kQuality = 75;
  cells &= cv::Rect({}, patch.colour.size());
  cv::Mat1b shades;
  relief.offset_m(cells).convertTo(shades, CV_8U, -200 / kFullScaleM, 55);
  cv::Mat3b tinted;
  cv::applyColorMap(shades, tinted, cv::COLORMAP_TURBO);
  cv::cvtColor(tinted, tinted, cv::COLOR_BGR2RGB);
  tinted.setTo(cv::Scalar::all(235), ~patch.is_road(cells));
  cv::Mat3b both;
  cv::hconcat(patch.colour(cells), tinted, both);
  cv::resize(both, both, {width_px, std::clamp(width_px * both.rows / both.cols, 8, 2 * width_px)}, 0, 0,
             cv::INTER_AREA);
  return encode_jpeg({both.cols, both.rows, {both.datastart, both.dataend}, 3}, kQuality);
}

}  // namespace wayfix
