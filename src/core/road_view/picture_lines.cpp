#include "core/road_view/picture_lines.hpp"

namespace wayfix {
namespace {

struct EdgeParameters {
  /// Edges are sought on the largest level with no more pixels than this, on which paint is still a line.
  int most_pixels = 140'000;
  /// The share of a cell's gradient that must have one direction.
  double least_coherence = 0.75;
  /// Mean gradients, in grey levels a pixel: what noise and compression make, and what counts in full. Paint
  /// at dusk has little more.
  double faintest = 0.8;
  double clear = 4;
};
constexpr EdgeParameters kEdgeSearch;

constexpr int kEdgeCell = 8;
using EdgeCell = Eigen::Array<float, kEdgeCell, kEdgeCell, Eigen::RowMajor>;

// Scharr's operator, whose direction is the truest of the small ones. In grey levels a pixel.
std::pair<EdgeCell, EdgeCell> gradients_of(const GreyImage& image, int left, int top) {
  Eigen::Array<float, kEdgeCell + 2, kEdgeCell + 2, Eigen::RowMajor> grey;
  for (int y = 0; y < kEdgeCell + 2; ++y) {
    for (int x = 0; x < kEdgeCell + 2; ++x) grey(y, x) = image.row(top + y - 1)[left + x - 1];
  }
  const auto at = [&](int dx, int dy) { return grey.block<kEdgeCell, kEdgeCell>(1 + dy, 1 + dx); };
  return {(3 * (at(1, -1) - at(-1, -1) + at(1, 1) - at(-1, 1)) + 10 * (at(1, 0) - at(-1, 0))) / 32,
          (3 * (at(-1, 1) - at(-1, -1) + at(1, 1) - at(1, -1)) + 10 * (at(0, 1) - at(0, -1))) / 32};
}

}  // namespace

std::vector<PictureLine> find_edges(const Pyramid& image, const Camera& camera) {
  const EdgeParameters& limits = kEdgeSearch;
  int level = 0;
  while (level < image.top_level() &&
         image.level(level).width() * image.level(level).height() > limits.most_pixels)
    ++level;
  const GreyImage& grey = image.level(level);
  const Eigen::Array<float, kEdgeCell, 1> steps =
      Eigen::Array<float, kEdgeCell, 1>::LinSpaced(0, kEdgeCell - 1);
  std::vector<PictureLine> lines;
  for (int top = 1; top + kEdgeCell < grey.height(); top += kEdgeCell) {
    for (int left = 1; left + kEdgeCell < grey.width(); left += kEdgeCell) {
      const auto [by_x, by_y] = gradients_of(grey, left, top);
      const EdgeCell energy = by_x.square() + by_y.square();
      const double total = energy.sum();
      const double gradient = std::sqrt(total) / kEdgeCell;
      if (gradient < limits.faintest) continue;
      const Vector2d doubled((by_x.square() - by_y.square()).sum(), 2 * (by_x * by_y).sum());
      const double coherence = doubled.norm() / total;
      if (coherence < limits.least_coherence) continue;
      const Vector2d centre(left + (energy.colwise().sum().transpose() * steps).sum() / total,
                            top + (energy.rowwise().sum() * steps).sum() / total);
      const std::optional<Vector2d> ray = to_ray(camera, (centre.array() + 0.5) * (1 << level) - 0.5);
      if (!ray) continue;
      const Vector2d along = pixel_jacobian(camera, *ray).inverse() * left_of(unit_at(angle_of(doubled) / 2));
      lines.push_back({*ray, along.normalized(),
                       std::min(1.0, gradient / limits.clear) * (coherence - limits.least_coherence) /
                           (1 - limits.least_coherence)});
    }
  }
  return lines;
}

}  // namespace wayfix
