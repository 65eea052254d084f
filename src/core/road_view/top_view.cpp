#include "core/road_view/top_view.hpp"

#include <algorithm>
#include <utility>

#include "core/road_view/road_kernels.hpp"

namespace wayfix {
namespace {

/// In camera heights.
struct TopViewParameters {
  /// Nearer road passes too fast to be seen twice.
  double nearest = 2;
  /// Farther road has bent away from the plane.
  double farthest = 16;
  /// The view ends where one row of pixels covers this much.
  double coarsest = 0.45;
  /// The least depth of view, for a camera that looks up.
  double shortest = 5;
};
constexpr TopViewParameters kTopView;

bool is_in_picture(const Camera& camera, const std::optional<Vector2d>& pixel) {
  return pixel && pixel->minCoeff() >= 0 && pixel->x() <= camera.width - 1 && pixel->y() <= camera.height - 1;
}

}  // namespace

std::optional<Vector2d> unfolded_pixel(const Camera& camera, const Vector3d& point) {
  std::optional<Vector2d> pixel = project(camera, point);
  if (!pixel || camera.distortion == Distortion::kEquidistant) return pixel;
  const auto& k = camera.coefficients;
  const double r2 = point.hnormalized().squaredNorm();
  return 1 + r2 * (3 * k[0] + r2 * (5 * k[1] + r2 * 7 * k[4])) > 0 ? pixel : std::nullopt;
}

Matrix3d road_axes(const Vector2d& vanishing, const Vector3d& down_cam) {
  const Vector3d ahead = vanishing.homogeneous().normalized();
  const Vector3d right = down_cam.cross(ahead).normalized();
  Matrix3d axes;
  axes << right, ahead.cross(right), ahead;
  return axes;
}

RoadGrid grid_for(const Camera& camera, const Matrix3d& R_cam_road) {
  constexpr double kTrialStep = 0.25;
  double nearest = kTopView.nearest;
  while (nearest < kTopView.farthest &&
         !is_in_picture(camera, unfolded_pixel(camera, R_cam_road * Vector3d(0, 1, nearest))))
    nearest += kTrialStep;
  const double farthest = std::max(std::min(kTopView.farthest, std::sqrt(kTopView.coarsest * camera.fy)),
                                   nearest + kTopView.shortest);
  return {nearest, (farthest - nearest) / RoadGrid::kRows};
}

void TopView::sample(const Pyramid& image, const Camera& camera, const Matrix3d& R_cam_road,
                     const RoadGrid& grid) {
  grey.resize(RoadGrid::kRows, RoadGrid::kColumns);
  seen.resize(RoadGrid::kRows, RoadGrid::kColumns);
  for (int row = 0; row < RoadGrid::kRows; ++row) {
    const double ahead = grid.ahead(row);
    const double cell_px = camera.fy / ahead * std::sqrt(RoadGrid::kColumnStep * grid.row_step / ahead);
    const int level = std::clamp(static_cast<int>(std::log2(cell_px)), 0, image.top_level());
    const auto project_column = [&](int column) -> std::optional<Eigen::Vector2f> {
      const auto pixel = unfolded_pixel(camera, R_cam_road * Vector3d(RoadGrid::right(column), 1, ahead));
      if (!pixel) return std::nullopt;
      return ((pixel->array() + 0.5) / (1 << level) - 0.5).cast<float>();
    };
    // A lens bends a row gently, so only the ends of its spans are projected.
    std::array<CellSpan, RoadGrid::kColumns / kSpanCells> spans;
    std::optional<Eigen::Vector2f> to = project_column(0);
    for (int i = 0; i < std::ssize(spans); ++i) {
      const std::optional<Eigen::Vector2f> from = std::exchange(to, project_column((i + 1) * kSpanCells));
      if (!from || !to) continue;
      const Eigen::Vector2f step = (*to - *from) / kSpanCells;
      spans[i] = {from->x(), from->y(), step.x(), step.y()};
    }
    sample_spans(image.level(level), spans, &grey(row, 0), &seen(row, 0));
  }
}

}  // namespace wayfix
