#include "core/fusion/live_output.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct LiveOutputParameters {
  /// The mean of two roads is on neither: only hypotheses this near the best are averaged.
  double neighbour_m = 12;
  /// The share of all hypotheses that the radius holds.
  double held_weight = 0.95;
  /// A start is confirmed once the velocity has this sigma.
  double known_velocity_m_s = 3;
  /// Or else after this long.
  double longest_start_s = 5;
};
constexpr LiveOutputParameters kLiveOutput;

// Hypotheses on another carriageway than the best one's lower the probability of every lane.
LaneVerdict lane_of(const Hypotheses& hypotheses, double total_weight) {
  const Hypothesis& best = *hypotheses.front();
  LaneVerdict verdict{{}, best.lane.verdict.counts};
  if (!best.road) return verdict;
  for (const auto& h : hypotheses) {
    const std::optional<RoadSegment>& road = h->road;
    if (!road || (road->way_id != best.road->way_id && road->from_node != best.road->to_node &&
                  road->to_node != best.road->from_node))
      continue;
    const auto share = static_cast<float>(std::exp(h->rank() - best.rank()) / total_weight);
    for (int lane = 0; lane <= kMostLanes; ++lane)
      verdict.probabilities[lane] += share * h->lane.verdict.probabilities[lane];
  }
  return verdict;
}

// Takes the distance and the weight of each, and returns the distance within which most of the weight lies.
double reach_of(std::vector<std::pair<double, double>> places) {
  std::sort(places.begin(), places.end());
  double total = 0;
  for (const auto& place : places) total += place.second;
  double held = 0;
  for (const auto& [distance_m, weight] : places) {
    held += weight;
    if (held >= kLiveOutput.held_weight * total) return distance_m;
  }
  return 0;
}

using MotionVector = Eigen::Matrix<double, 6, 1>;
using MotionMatrix = Eigen::Matrix<double, 6, 6>;

}  // namespace

Accuracy Consensus::accuracy() const {
  return {belief.covariance.topLeftCorner<2, 2>(), yaw_variance,
          belief.covariance.block<2, 2>(kV, kV).trace() / 2};
}

Consensus consensus_of(const Hypotheses& hypotheses) {
  const Hypothesis& best = *hypotheses.front();
  const NavState& state = best.belief.state;
  MotionVector mean = MotionVector::Zero();
  MotionMatrix squares = MotionMatrix::Zero();
  double yaw_variance = 0;
  double near_weight = 0;
  double total_weight = 0;
  std::vector<std::pair<double, double>> places;
  for (const auto& h : hypotheses) {
    const double weight = std::exp(h->rank() - best.rank());
    const Belief& belief = h->belief;
    MotionVector offset;
    offset << enu_offset(state.position, belief.state.position), belief.state.velocity() - state.velocity();
    total_weight += weight;
    if (belief.has_attitude()) {
      const double yaw =
          wrap_angle(angle_of(belief.state.forward().head<2>()) - angle_of(state.forward().head<2>()));
      yaw_variance += weight * (square(belief.sigma(kA + 2)) + square(yaw));
    }
    const bool is_near = offset.head<2>().norm() <= kLiveOutput.neighbour_m;
    places.emplace_back(is_near ? 0 : offset.head<2>().norm() + belief.position_sigma(), weight);
    if (!is_near) continue;
    mean += weight * offset;
    squares += weight * (belief.covariance.topLeftCorner<6, 6>() + offset * offset.transpose());
    near_weight += weight;
  }
  mean /= near_weight;
  Consensus consensus{{state, StateVector::Zero(), squares / near_weight - mean * mean.transpose()},
                      best.belief.has_attitude() ? std::optional(yaw_variance / total_weight) : std::nullopt,
                      reach_of(std::move(places)),
                      best.road ? std::optional(best.road->way_id) : std::nullopt,
                      lane_of(hypotheses, total_weight)};
  consensus.belief.state.position = moved(state.position, mean.head<3>());
  consensus.belief.state.values.segment<3>(kV) += mean.tail<3>();
  consensus.belief.covariance.diagonal().head<2>().array() += square(best.datum_sigma_m);
  return consensus;
}

Consensus consensus_of(const RoadForecast& forecast, const Consensus& start) {
  const RoadForecast::Branch& best = forecast.branches().front();
  const Vector2d& ahead = best.segment.direction;
  Consensus consensus{start.belief, 0, 0, best.segment.way_id};
  NavState& state = consensus.belief.state;
  state.position = best.place();
  std::vector<std::pair<double, double>> places;
  for (const RoadForecast::Branch& branch : forecast.branches())
    places.emplace_back(enu_offset(state.position, branch.place()).norm(),
                        std::exp(branch.log_weight - best.log_weight));
  consensus.reach_m = reach_of(std::move(places));
  state.position.altitude_m = start.belief.state.position.altitude_m;
  state.values.segment<3>(kV) << best.mean.y() * ahead, 0;
  state.R_enu_body = yaw_rotation(angle_of(ahead)) * state.R_body_vehicle.conjugate();
  consensus.belief.covariance.topLeftCorner<2, 2>() +=
      best.covariance(0, 0) * ahead * ahead.transpose() +
      square(best.segment.lane.spread_m) * Matrix2d::Identity();
  return consensus;
}

bool is_unconfirmed(const Hypothesis& best, const Consensus& consensus, double ahead_s) {
  return best.anchored_s + ahead_s < kLiveOutput.longest_start_s &&
         (best.trusted_fixes == 1 ||
          consensus.accuracy().velocity_variance > square(kLiveOutput.known_velocity_m_s));
}

}  // namespace wayfix
