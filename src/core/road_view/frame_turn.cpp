#include "core/road_view/frame_turn.hpp"

namespace wayfix {
namespace {

struct FrameTurnParameters {
  /// Of a track from one compressed frame to the next.
  double flow_sigma_px = 0.2;
  /// The speed over the depth of a usual point: a street at 12 m/s, or a motorway's far verge.
  double looming_per_s = 0.4;
  /// In a bend the camera moves a little off its axis, so this share of a point's own flow is across.
  double sideways_share = 0.04;
  /// How far a bump can change the rate of turn from one frame to the next.
  double rate_change_rad_s = 0.15;
  /// A flow has a direction from this length on.
  double directed_px = 1.5;
  /// From this length on it is plainly no noise.
  double streaming_px = 0.3;
};
constexpr FrameTurnParameters kFrameTurn;

Eigen::Matrix<double, 2, 3> flow_by_turn(const Vector2d& ray) {
  Eigen::Matrix<double, 2, 3> jacobian;
  jacobian << ray.x() * ray.y(), -1 - square(ray.x()), ray.y(), 1 + square(ray.y()), -ray.x() * ray.y(),
      -ray.x();
  return jacobian;
}

}  // namespace

FrameTurn measure_turn(const std::vector<TrackFlow>& flows, const Vector2d& vanishing,
                       const Vector3d& expected, double interval_s, double focal_px) {
  const FrameTurnParameters& model = kFrameTurn;
  const double noise = model.flow_sigma_px / focal_px;
  const double prior_sigma = model.rate_change_rad_s * interval_s;
  FrameTurn result{expected};
  // The loss narrows from round to round, so that a poor start still finds the majority.
  for (const double width : {8.0, 4.0, 2.0, 2.0}) {
    Matrix3d information = Matrix3d::Identity() / square(prior_sigma);
    Vector3d pull = information * (expected - result.turn);
    for (const auto& [before, after] : flows) {
      const Vector2d middle = (before + after) / 2;
      const Eigen::Matrix<double, 2, 3> jacobian = flow_by_turn(middle);
      const Vector2d rest = after - before - jacobian * result.turn;
      const Vector2d outwards = (middle - vanishing).normalized();
      const auto add = [&](const Vector2d& axis, double own_flow) {
        const double variance = square(noise) + square(own_flow);
        const double weight = 1 / (variance + square(axis.dot(rest) / width));
        const Vector3d row = jacobian.transpose() * axis;
        information += weight * row * row.transpose();
        pull += weight * axis.dot(rest) * row;
      };
      add(left_of(outwards), model.sideways_share * outwards.dot(rest));
      add(outwards, model.looming_per_s * interval_s * (middle - vanishing).norm());
    }
    const Matrix3d covariance = information.inverse();
    result.turn += covariance * pull;
    result.variance = covariance.diagonal().maxCoeff();
  }
  for (const auto& [before, after] : flows) {
    const Vector2d middle = (before + after) / 2;
    const Vector2d rest = after - before - flow_by_turn(middle) * result.turn;
    if (rest.norm() * focal_px > model.directed_px) result.flows.push_back({middle, rest.normalized()});
    const double outwards_px = rest.dot((middle - vanishing).normalized()) * focal_px;
    if (std::abs(outwards_px) > model.streaming_px)
      (outwards_px > 0 ? result.outwards : result.inwards) += 1.0 / static_cast<double>(flows.size());
  }
  return result;
}

}  // namespace wayfix
