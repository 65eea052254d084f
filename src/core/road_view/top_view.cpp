#include "core/road_view/top_view.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

/// In camera heights.
struct TopViewParameters {
  /// Nearer road passes too fast to be seen twice, and farther road has bent away from the plane.
  double nearest = 2;
  double farthest = 16;
  /// The view ends where one row of pixels covers this much.
  double coarsest = 0.45;
  /// The least depth of view, for a camera that looks up.
  double shortest = 5;
};
constexpr TopViewParameters kTopView;

// A lens bends a row gently, so only every so many columns are projected.
constexpr int kColumnsPerSpan = 8;

bool is_in_picture(const Camera& camera, const std::optional<Vector2d>& pixel) {
  return pixel && pixel->minCoeff() >= 0 && pixel->x() <= camera.width - 1 && pixel->y() <= camera.height - 1;
}

float grey_at(const GreyImage& image, const Eigen::Vector2f& at) {
  const int x = static_cast<int>(at.x());
  const int y = static_cast<int>(at.y());
  const std::uint8_t* upper = image.row(y) + x;
  const std::uint8_t* lower = upper + image.stride();
  const float u = at.x() - static_cast<float>(x);
  const float top = static_cast<float>(upper[0]) + u * static_cast<float>(upper[1] - upper[0]);
  const float bottom = static_cast<float>(lower[0]) + u * static_cast<float>(lower[1] - lower[0]);
  return top + (at.y() - static_cast<float>(y)) * (bottom - top);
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
  grey.setZero(RoadGrid::kRows, RoadGrid::kColumns);
  seen.setZero(RoadGrid::kRows, RoadGrid::kColumns);
  for (int row = 0; row < RoadGrid::kRows; ++row) {
    const double ahead = grid.ahead(row);
    const double cell_px = camera.fy / ahead * std::sqrt(RoadGrid::kColumnStep * grid.row_step / ahead);
    const int level = std::clamp(static_cast<int>(std::log2(cell_px)), 0, image.top_level());
    const GreyImage& source = image.level(level);
    const Eigen::Array2f limit(source.width() - 1, source.height() - 1);
    const auto project_column = [&](int column) -> std::optional<Eigen::Vector2f> {
      const auto pixel = unfolded_pixel(camera, R_cam_road * Vector3d(RoadGrid::right(column), 1, ahead));
      if (!pixel) return std::nullopt;
      return ((pixel->array() + 0.5) / (1 << level) - 0.5).cast<float>();
    };
    std::optional<Eigen::Vector2f> to = project_column(0);
    for (int first = 0; first < RoadGrid::kColumns; first += kColumnsPerSpan) {
      const std::optional<Eigen::Vector2f> from = std::exchange(to, project_column(first + kColumnsPerSpan));
      if (!from || !to) continue;
      const Eigen::Vector2f step = (*to - *from) / kColumnsPerSpan;
      for (int i = 0; i < kColumnsPerSpan; ++i) {
        const Eigen::Vector2f at = *from + static_cast<float>(i) * step;
        if (!(at.x() >= 0 && at.y() >= 0 && at.x() <= limit.x() && at.y() <= limit.y())) continue;
        grey(row, first + i) = grey_at(source, at);
        seen(row, first + i) = 1;
      }
    }
  }
}

}  // namespace wayfix
