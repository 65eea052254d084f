#include "pavement/relief.hpp"

#include <Eigen/Cholesky>
#include <opencv2/imgproc.hpp>
#include "geometry/statistics.hpp"

namespace wayfix {
namespace {

using SurfaceTerms = Eigen::Matrix<double, 10, 1>;

// A cubic holds camber, a crest, and the bow that a lens leaves.
SurfaceTerms surface_terms(const cv::Size& size, int column, int row) {
  const double x = 2.0 * column / size.width - 1;
  const double y = 2.0 * row / size.height - 1;
  SurfaceTerms terms;
  terms << 1, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y;
  return terms;
}

std::vector<cv::Point> road_samples(const RoadPatch& patch) {
  constexpr double kWanted = 4000;
  const int stride = std::max(1, static_cast<int>(std::sqrt(cv::countNonZero(patch.is_road) / kWanted)));
  std::vector<cv::Point> samples;
  for (int row = 0; row < patch.is_road.rows; row += stride) {
    for (int column = 0; column < patch.is_road.cols; column += stride) {
      if (patch.is_road(row, column) != 0) samples.emplace_back(column, row);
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

// For each column, the median of its road cells; empty where there are few.
std::vector<std::optional<double>> cross_profile(const RoadPatch& patch, const cv::Mat1f& values) {
  std::vector<std::optional<double>> profile(values.cols);
  for (int column = 0; column < values.cols; ++column) {
    std::vector<double> own;
    for (int row = 0; row < values.rows; ++row) {
      if (patch.is_road(row, column) != 0) own.push_back(values(row, column));
    }
    if (std::ssize(own) > values.rows / 8) profile[column] = median(std::move(own));
  }
  return profile;
}

// The deepest gap between the profile and a straightedge that rests on two of its points.
double rut_depth(const std::vector<std::optional<double>>& profile, double cell_m) {
  constexpr double kStraightedgeM = 2;
  constexpr double kStationM = 0.1;
  const auto span = static_cast<std::size_t>(std::max(1.0, kStationM / cell_m));
  std::vector<Vector2d> stations;
  for (std::size_t first = 0; first + span <= profile.size(); first += span) {
    double sum = 0;
    for (std::size_t i = first; i < first + span; ++i) sum += profile[i].value_or(NAN);
    if (!std::isnan(sum))
      stations.emplace_back(static_cast<double>(first) * cell_m, sum / static_cast<double>(span));
  }
  double deepest = 0;
  // The outermost stations may hold the foot of a kerb.
  for (std::size_t a = 1; a + 1 < stations.size(); ++a) {
    for (std::size_t b = a + 2;
         b + 1 < stations.size() && stations[b].x() - stations[a].x() <= kStraightedgeM; ++b) {
      const double slope = (stations[b].y() - stations[a].y()) / (stations[b].x() - stations[a].x());
      for (std::size_t i = a + 1; i < b; ++i)
        deepest = std::max(deepest,
                           stations[a].y() + slope * (stations[i].x() - stations[a].x()) - stations[i].y());
    }
  }
  return deepest;
}

}  // namespace

std::optional<Relief> relief_of(const RoadPatch& patch, bool is_along_road) {
  constexpr std::size_t kFewestSamples = 500;
  constexpr double kLimitSigmas = 6;
  // Anything shallower is the road's own texture.
  constexpr double kShallowestHoleM = 0.01;
  const std::vector<cv::Point> samples =
      patch.is_road.empty() ? std::vector<cv::Point>() : road_samples(patch);
  if (samples.size() < kFewestSamples) return std::nullopt;
  Relief relief{offsets_from_surface(patch, samples)};
  if (is_along_road) {
    const std::vector<std::optional<double>> profile = cross_profile(patch, relief.offset_m);
    for (int column = 0; column < relief.offset_m.cols; ++column)
      relief.offset_m.col(column) -= profile[column].value_or(0);
    relief.rut_depth_m = rut_depth(cross_profile(patch, patch.height_m), patch.cell_m);
  }
  cv::blur(relief.offset_m.clone(), relief.offset_m, {3, 3});
  relief.limit_m = cv::max(kLimitSigmas * scatter_px(patch, relief.offset_m, samples) * patch.metres_per_px,
                           kShallowestHoleM);
  cv::minMaxLoc(relief.limit_m, &relief.finest_limit_m, nullptr, nullptr, nullptr, patch.is_road);
  const cv::Mat1b is_sound = patch.is_road & (cv::abs(relief.offset_m) < relief.limit_m);
  relief.roughness_m = std::sqrt(cv::mean(relief.offset_m.mul(relief.offset_m), is_sound)[0]);
  return relief;
}

std::vector<Hole> find_holes(const RoadPatch& patch, const Relief& relief) {
  constexpr double kSmallestM2 = 15e-4;
  // The matching window is some ten pixels wide, and its noise comes in blotches of that size.
  constexpr int kFewestCells = 60;
  constexpr double kLeastAgreement = 0.3;
  cv::Mat1i labels;
  cv::Mat1i stats;
  cv::Mat centres;
  const int count = cv::connectedComponentsWithStats(
      patch.is_road & (relief.offset_m < -0.45 * relief.limit_m), labels, stats, centres);
  cv::Mat1b is_inner;
  cv::erode(patch.is_road, is_inner, cv::Mat(), {-1, -1}, 2, cv::BORDER_CONSTANT, 0);
  std::vector<Hole> holes;
  for (int label = 1; label < count; ++label) {
    const cv::Rect box(stats(label, cv::CC_STAT_LEFT), stats(label, cv::CC_STAT_TOP),
                       stats(label, cv::CC_STAT_WIDTH), stats(label, cv::CC_STAT_HEIGHT));
    const int cells = stats(label, cv::CC_STAT_AREA);
    const double area_m2 = cells * square(patch.cell_m);
    if (cells < kFewestCells || area_m2 < kSmallestM2) continue;
    const cv::Mat1b is_own = labels(box) == label;
    std::vector<double> depths;
    for (int row = 0; row < box.height; ++row) {
      for (int column = 0; column < box.width; ++column) {
        if (is_own(row, column) != 0) depths.push_back(-relief.offset_m(box.y + row, box.x + column));
      }
    }
    // The very deepest cells are the noise's.
    const Hole hole{patch.point_at(centres.at<double>(label, 0), centres.at<double>(label, 1)),
                    quantile(depths, 0.93),
                    area_m2,
                    -cv::mean(relief.offset_m(box), is_own)[0] * area_m2,
                    cv::mean(relief.limit_m(box), is_own)[0],
                    cv::countNonZero(is_own & ~is_inner(box)) > 0,
                    box};
    if (hole.depth_m >= hole.limit_m && cv::mean(patch.agreement(box), is_own)[0] > kLeastAgreement)
      holes.push_back(hole);
  }
  return holes;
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
