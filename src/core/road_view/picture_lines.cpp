#include "core/road_view/picture_lines.hpp"

#include "core/road_view/road_kernels.hpp"

namespace wayfix {
namespace {

struct EdgeParameters {
  /// Edges are sought on the largest level with no more pixels than this, on which paint is still a line.
  int most_pixels = 140'000;
  /// The share of a cell's gradient that must have one direction.
  double least_coherence = 0.75;
  /// The mean gradient, in grey levels a pixel, that noise and compression make.
  double faintest = 0.8;
  /// One that counts in full. Paint at dusk has little more.
  double clear = 4;
};
constexpr EdgeParameters kEdgeSearch;

}  // namespace

std::vector<PictureLine> find_edges(const Pyramid& image, const Camera& camera) {
  const EdgeParameters& limits = kEdgeSearch;
  int level = 0;
  while (level < image.top_level() &&
         image.level(level).width() * image.level(level).height() > limits.most_pixels)
    ++level;
  const GreyImage& grey = image.level(level);
  std::vector<PictureLine> lines;
  for (int top = 1; top + kSpanCells < grey.height(); top += kSpanCells) {
    for (int left = 1; left + kSpanCells < grey.width(); left += kSpanCells) {
      const EdgeMoments cell = edge_moments(grey, left, top);
      const double total = cell.xx + cell.yy;
      const double gradient = std::sqrt(total) / kSpanCells;
      if (gradient < limits.faintest) continue;
      const Vector2d doubled(cell.xx - cell.yy, 2 * cell.xy);
      const double coherence = doubled.norm() / total;
      if (coherence < limits.least_coherence) continue;
      const Vector2d centre(left + cell.by_column / total, top + cell.by_row / total);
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
