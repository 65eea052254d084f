#pragma once

#include "core/road_view/paint_marks.hpp"

namespace wayfix {

/// The lines of a road are parallel, so in the view from above they share one shape:
///
///     right = place * (1 + spread * ahead) + heading * ahead + curvature * ahead^2 / 2
///
/// This is the clothoid of Dickmanns and Mysliwetz (1992) without its last term. The spread takes up an error
/// of the horizon. Lengths are in camera heights.
struct RoadShape {
  /// Heading, curvature and spread.
  Vector3d terms = Vector3d::Zero();

  [[nodiscard]] double right(double place, double ahead) const {
    return place + terms.dot(by_terms(place, ahead));
  }
  [[nodiscard]] static Vector3d by_terms(double place, double ahead) {
    return {ahead, ahead * ahead / 2, place * ahead};
  }
  /// The place of the line through a mark, and the mark's clarity times how well it points along that line.
  [[nodiscard]] std::pair<float, float> straighten(const PaintMark& mark) const;
};

/// The spread of each term over ordinary roads.
Vector3d usual_shape_sigmas();

using PaintColumns = Eigen::Array<float, RoadGrid::kColumns, 1>;

/// The sum of the marks' weights in each column, once the shape is taken out.
PaintColumns straightened(const std::vector<PaintMark>& marks, const RoadShape& shape);

/// The shape under which the marks fall most sharply into columns, if that is clearly better than `expected`.
/// It tries the shapes that one or two of the strongest strokes imply. `usual` is the likeliest shape before
/// any paint is seen.
std::optional<RoadShape> better_shape(const Paint& paint, const RoadShape& expected, const RoadShape& usual);

}  // namespace wayfix
