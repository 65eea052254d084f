#include "core/fusion/live_output.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct LiveOutputParameters {
  /// The mean of two roads is on neither: only hypotheses this near the best are averaged.
  double neighbour_m = 12;
  /// The share of all hypotheses that the radius holds.
  double held_weight = 0.95;
  /// One fix may be a remembered position, and gives no course. The search ends when the next one agrees and
  /// the velocity is known this well, or else after this long.
  double known_velocity_m_s = 3;
  double longest_start_s = 5;
  /// A correction is shown within a few rows, but at less than a metre a row, which would read as a jump.
  double glide_s = 0.15;
  double fastest_glide_m_s = 12;
  double largest_step_m = 0.8;
  /// With no motion sensor each fix corrects a guess, and holding it back would only lag behind the fixes.
  double blind_glide_factor = 4;
  /// Rows this far apart cannot show a glide, so only its speed is limited.
  double sparse_rows_s = 0.5;
  /// Gliding farther would show a wrong position for longer than a jump would startle.
  double farthest_glide_m = 50;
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

}  // namespace

Consensus consensus_of(const Hypotheses& hypotheses) {
  const Hypothesis& best = *hypotheses.front();
  const auto offset_of = [&](const Hypothesis& h) {
    return enu_offset(best.belief.state.position, h.belief.state.position);
  };
  Vector3d mean = Vector3d::Zero();
  Vector3d velocity = Vector3d::Zero();
  double near_weight = 0;
  double total_weight = 0;
  for (const auto& h : hypotheses) {
    const double weight = std::exp(h->rank() - best.rank());
    total_weight += weight;
    if (offset_of(*h).head<2>().norm() > kLiveOutput.neighbour_m) continue;
    mean += weight * offset_of(*h);
    velocity += weight * h->belief.state.velocity();
    near_weight += weight;
  }
  mean /= near_weight;

  Matrix2d spread = Matrix2d::Zero();
  double yaw_variance = 0;
  double velocity_variance = 0;
  std::vector<std::pair<double, double>> far;
  for (const auto& h : hypotheses) {
    const double weight = std::exp(h->rank() - best.rank());
    const Belief& belief = h->belief;
    const double yaw = wrap_angle(angle_of(belief.state.forward().head<2>()) -
                                  angle_of(best.belief.state.forward().head<2>()));
    yaw_variance += weight / total_weight * (square(belief.sigma(kA + 2)) + square(yaw));
    velocity_variance += weight / total_weight *
                         (square(belief.sigma(kV)) + square(belief.sigma(kV + 1)) +
                          (belief.state.velocity() - best.belief.state.velocity()).squaredNorm()) /
                         2;
    const Vector2d offset = (offset_of(*h) - mean).head<2>();
    if (offset_of(*h).head<2>().norm() > kLiveOutput.neighbour_m) {
      far.emplace_back(offset.norm() + h->belief.position_sigma(), weight);
    } else {
      spread +=
          weight / near_weight * (h->belief.covariance.topLeftCorner<2, 2>() + offset * offset.transpose());
    }
  }
  double radius = radius_95(spread);
  std::sort(far.begin(), far.end());
  double held = near_weight;
  for (const auto& [reach, weight] : far) {
    if (held >= kLiveOutput.held_weight * total_weight) break;
    radius = std::max(radius, reach);
    held += weight;
  }

  Consensus consensus{best.belief.state,
                      {spread, yaw_variance},
                      radius,
                      best.road ? std::optional(best.road->way_id) : std::nullopt,
                      status_of(radius, best.unaided_s, best.road.has_value()),
                      std::sqrt(velocity_variance),
                      lane_of(hypotheses, total_weight)};
  const bool is_unconfirmed =
      best.trusted_fixes == 1 || velocity_variance > square(kLiveOutput.known_velocity_m_s);
  if (is_unconfirmed && best.anchored_s < kLiveOutput.longest_start_s) consensus.status = Status::kSearching;
  consensus.state.position = moved(best.belief.state.position, mean);
  consensus.state.values.segment<3>(Slot::kVelocity) = velocity / near_weight;
  return consensus;
}

Estimate CorrectionSmoother::blend(Estimate estimate, bool is_blind) {
  const LiveOutputParameters& limits = kLiveOutput;
  if (last_ && last_->position && estimate.position && last_->status != Status::kSearching &&
      estimate.status != Status::kSearching) {
    const double dt = to_seconds(estimate.timestamp_ns - last_->timestamp_ns);
    const Geodetic carried = moved(*last_->position, estimate.velocity_enu_m_s * dt);
    const Vector3d gap = enu_offset(carried, *estimate.position);
    const double owed = gap.head<2>().norm();
    const double most = dt > limits.sparse_rows_s
                            ? limits.fastest_glide_m_s * dt
                            : std::min(limits.fastest_glide_m_s * dt, limits.largest_step_m);
    const double share = std::min(1 - std::exp(-dt / limits.glide_s),
                                  most * (is_blind ? limits.blind_glide_factor : 1) / (owed + 1e-9));
    if ((1 - share) * owed < limits.farthest_glide_m) {
      estimate.position = moved(carried, share * gap);
      widen(estimate, estimate.radius_95_m + (1 - share) * owed);
    } else {
      estimate.status = Status::kSearching;
    }
  }
  last_ = estimate;
  return estimate;
}

}  // namespace wayfix
