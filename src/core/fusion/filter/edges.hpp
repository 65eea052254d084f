#pragma once

#include <array>

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// One kind of measurement at a node of the pose graph. The filter adds each as a hypothesis makes its
/// choice, and the smoother adds all that the winning hypothesis chose, so both solve the same problem.
struct Edge {
  /// Whether the node has this edge. The other two functions may be called only if it does.
  bool (*is_chosen)(const Step&, const Choices&);
  /// What the node forgets before it is measured; null for nothing.
  LinearStep (*reset)(const Step&, const Choices&);
  /// The residuals, linearised at a state.
  Measurements (*rows)(const NavState&, const Step&, const Choices&);
};

/// Odometry against the IMU, wheel speed, and what a vehicle cannot do: slide, fly or tip over.
extern const Edge kMotionEdge;
/// At rest nothing moves, and the gyro reads its own bias.
extern const Edge kStandstillEdge;
/// Position and attitude from a map of pictures.
extern const Edge kPoseFixEdge;
/// A fix's position, altitude and velocity.
extern const Edge kGnssEdge;
/// The distance across the road.
extern const Edge kMapEdge;

/// Every edge, in the order in which the filter adds them.
inline constexpr std::array kEdges{&kMotionEdge, &kStandstillEdge, &kPoseFixEdge, &kGnssEdge, &kMapEdge};

/// A speed without its sign, as the wheels and a receiver report it.
Measurement speed_row(const NavState& state, double speed_m_s, double sigma_m_s);

/// The one row of `kMapEdge`.
Measurement map_row(const NavState& state, const RoadMatch& match, const RoadModel& model);

/// The filter's update with one chosen edge. Returns its log-likelihood.
inline double add_edge(Belief& belief, const Edge& edge, const Step& step, const Choices& choices) {
  if (edge.reset != nullptr) belief.apply(edge.reset(step, choices));
  const double log_likelihood = belief.update(edge.rows(belief.state, step, choices));
  belief.settle();
  return log_likelihood;
}

}  // namespace wayfix
