#pragma once

#include <optional>

#include "core/fusion/filter/accuracy.hpp"
#include "core/fusion/filter/hypothesis.hpp"
#include "core/roads/road_forecast.hpp"

namespace wayfix {

/// What the hypotheses say together at a node.
struct Consensus {
  /// Its covariance is of the position and the velocity alone.
  Belief belief;
  std::optional<double> yaw_variance;
  /// The radius that reaches the likely hypotheses which are too far off to be averaged.
  double reach_m = 0;
  std::optional<std::int64_t> way_id;
  LaneVerdict lane = {};

  [[nodiscard]] Accuracy accuracy() const;
};

Consensus consensus_of(const Hypotheses& hypotheses);

/// The same of a forecast that began at the consensus `start`.
Consensus consensus_of(const RoadForecast& forecast, const Consensus& start);

/// One fix may be a remembered position, and gives no course. The search ends when the next one agrees and
/// the velocity is known, or else after a few seconds.
bool is_unconfirmed(const Hypothesis& best, const Consensus& consensus, double ahead_s);

}  // namespace wayfix
