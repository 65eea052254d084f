#include "core/fusion/live_output.hpp"

#include <algorithm>

namespace wayfix {

Status status_of(double radius_95_m, double unaided_s, bool on_road) {
  constexpr double kLostM = 100;
  constexpr double kFreshFixS = 3;
  if (radius_95_m > kLostM) return Status::kSearching;
  return unaided_s < kFreshFixS || on_road ? Status::kTracking : Status::kCoasting;
}

Consensus consensus_of(const Hypotheses& hypotheses) {
  // The mean of two roads is on neither: only neighbours of the best are averaged.
  constexpr double kNeighbourM = 12;
  constexpr double kHeldWeight = 0.95;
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
    if (offset_of(*h).head<2>().norm() > kNeighbourM) continue;
    mean += weight * offset_of(*h);
    velocity += weight * h->belief.state.velocity();
    near_weight += weight;
  }
  mean /= near_weight;

  Matrix2d spread = Matrix2d::Zero();
  std::vector<std::pair<double, double>> far;
  for (const auto& h : hypotheses) {
    const double weight = std::exp(h->rank() - best.rank());
    const Vector2d offset = (offset_of(*h) - mean).head<2>();
    if (offset_of(*h).head<2>().norm() > kNeighbourM) {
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
    if (held >= kHeldWeight * total_weight) break;
    radius = std::max(radius, reach);
    held += weight;
  }

  Consensus consensus{best.belief.state, radius, best.road ? std::optional(best.road->way_id) : std::nullopt,
                      status_of(radius, best.unaided_s, best.road.has_value())};
  consensus.state.position = moved(best.belief.state.position, mean);
  consensus.state.values.segment<3>(Slot::kVelocity) = velocity / near_weight;
  return consensus;
}

Estimate Blender::blend(Estimate estimate, const Vector3d& velocity_enu) {
  constexpr double kTimeConstantS = 0.2;
  constexpr double kFastestMs = 5.5;
  constexpr double kLargestStepM = 0.55;
  // Gliding this far would show a wrong position for longer than a jump would startle.
  constexpr double kFarthestGlideM = 150;
  if (last_ && last_->position && estimate.position && has_found_) {
    const double dt = to_seconds(estimate.timestamp_ns - last_->timestamp_ns);
    const Geodetic carried = moved(*last_->position, velocity_enu * dt);
    const Vector3d gap = enu_offset(carried, *estimate.position);
    const double owed = gap.head<2>().norm();
    // Rows seconds apart cannot show a glide.
    const double most = dt > 0.5 ? kFastestMs * dt : std::min(kFastestMs * dt, kLargestStepM);
    const double share = std::min(1 - std::exp(-dt / kTimeConstantS), most / (owed + 1e-9));
    if (owed < kFarthestGlideM) {
      estimate.position = moved(carried, share * gap);
      estimate.radius_95_m += (1 - share) * owed;
    } else {
      estimate.status = Status::kSearching;
    }
  }
  has_found_ = has_found_ || estimate.status != Status::kSearching;
  last_ = estimate;
  return estimate;
}

}  // namespace wayfix
