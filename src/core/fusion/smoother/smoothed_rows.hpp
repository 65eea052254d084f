#pragma once

#include <deque>
#include <vector>

#include "core/fusion/smoother/chain_solver.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

struct SmoothedDrive {
  /// One of each for every live estimate.
  std::vector<Estimate> estimates;
  /// Metres per unit of the odometry.
  std::vector<double> scales;
  std::vector<std::int64_t> rejected_fixes_ns;
  std::int64_t accepted_pose_fixes = 0;
  std::optional<ReceiverQuality> receiver = std::nullopt;
  /// Of the logarithm of the last scale.
  double scale_sigma = HUGE_VAL;
  std::vector<RouteStretch> route = {};
};

/// Reads a solved pose graph at the times of the live estimates. Where the graph is not tied to the Earth,
/// the live estimate stays. Where it has no attitude, the body has this mounting.
SmoothedDrive smoothed_rows(const std::deque<GraphNode>& graph, std::vector<Estimate> live,
                            const Quaterniond& R_body_vehicle);

}  // namespace wayfix
