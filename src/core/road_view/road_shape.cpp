#include "core/road_view/road_shape.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// Lengths are in camera heights.
struct ShapeParameters {
  /// That of a lane change.
  double heading_sigma = 0.06;
  /// That of a bend of 200 m.
  double curvature_sigma = 0.007;
  /// That of a degree of pitch.
  double spread_sigma = 0.015;
  /// A dot may be a road stud, but is more often gravel or sun through leaves.
  float dot_weight = 0.35;
  /// The share of its sharpness that a shape loses at one sigma from the usual one.
  double oddness_cost = 0.04;
  /// Another shape must be this many times as sharp as the expected one.
  double clearly_sharper = 1.5;
};
constexpr ShapeParameters kShape;

double merit_of(const std::vector<PaintMark>& marks, const RoadShape& shape, const RoadShape& usual) {
  return straightened(marks, shape).square().sum() /
         (1 + kShape.oddness_cost *
                  (shape.terms - usual.terms).cwiseQuotient(usual_shape_sigmas()).squaredNorm());
}

// The least odd shape in which the strokes have their slopes.
RoadShape shape_along(const Stroke& a, const Stroke& b, const RoadShape& usual) {
  constexpr double kSlopeSigma = 0.01;
  Matrix3d information = usual_shape_sigmas().cwiseAbs2().cwiseInverse().asDiagonal();
  Vector3d pull = information * usual.terms;
  for (const Stroke* stroke : {&a, &b}) {
    const Vector3d by_terms(1, stroke->middle.y(), stroke->middle.x() - stroke->slope * stroke->middle.y());
    information += by_terms * by_terms.transpose() / square(kSlopeSigma);
    pull += by_terms * stroke->slope / square(kSlopeSigma);
  }
  return {information.inverse() * pull};
}

}  // namespace

Vector3d usual_shape_sigmas() {
  return {kShape.heading_sigma, kShape.curvature_sigma, kShape.spread_sigma};
}

std::pair<float, float> RoadShape::straighten(const PaintMark& mark) const {
  const Eigen::Vector3f own = terms.cast<float>();
  const float place = (mark.right - mark.ahead * (own[0] + mark.ahead * own[1] / 2)) /
                      std::max(0.2F, 1 + own[2] * mark.ahead);
  if (mark.slope_information == 0) return {place, kShape.dot_weight * mark.clarity};
  const float miss = mark.slope - own[0] - own[1] * mark.ahead - own[2] * place;
  const float doubt = 1 + miss * miss * mark.slope_information / 4;
  return {place, mark.clarity / (doubt * doubt)};
}

PaintColumns straightened(const std::vector<PaintMark>& marks, const RoadShape& shape) {
  PaintColumns sums = PaintColumns::Zero();
  for (const PaintMark& mark : marks) {
    const auto [place, weight] = shape.straighten(mark);
    const float column = place / static_cast<float>(RoadGrid::kColumnStep) + (RoadGrid::kColumns - 1) / 2.0F;
    if (!(column >= 0 && column < RoadGrid::kColumns - 1)) continue;
    const int left = static_cast<int>(column);
    const float share = column - static_cast<float>(left);
    sums[left] += weight * (1 - share);
    sums[left + 1] += weight * share;
  }
  constexpr int kInner = RoadGrid::kColumns - 2;
  PaintColumns blurred = PaintColumns::Zero();
  blurred.segment<kInner>(1) = sums.segment<kInner>(1) + 0.75F * (sums.head<kInner>() + sums.tail<kInner>());
  return blurred;
}

std::optional<RoadShape> better_shape(const Paint& paint, const RoadShape& expected, const RoadShape& usual) {
  std::optional<RoadShape> best;
  double most = kShape.clearly_sharper * merit_of(paint.marks, expected, usual);
  for (std::size_t i = 0; i < paint.strokes.size(); ++i) {
    for (std::size_t k = i; k < paint.strokes.size(); ++k) {
      const RoadShape shape = shape_along(paint.strokes[i], paint.strokes[k], usual);
      if (const double merit = merit_of(paint.marks, shape, usual); merit > most) {
        most = merit;
        best = shape;
      }
    }
  }
  return best;
}

}  // namespace wayfix
