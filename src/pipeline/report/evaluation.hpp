#pragma once

#include <optional>
#include <vector>

#include "io/tracks/trajectory.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

struct ErrorSummary {
  double rmse_m = 0;
  double mean_m = 0;
  double p95_m = 0;
  double max_m = 0;
};

struct Evaluation {
  std::size_t compared = 0;
  double length_m = 0;
  /// Horizontal, with nothing fitted. Only where both are on the Earth.
  std::optional<ErrorSummary> unaligned;
  std::vector<std::pair<std::int64_t, double>> unaligned_errors_m;
  /// The largest change of that error from one row to the next.
  double max_jump_m = 0;
  std::optional<double> inside_radius;
  /// In 3D after the best rigid fit, and after the best fit with a scale.
  ErrorSummary ate_se3;
  ErrorSummary ate_sim3;
  /// The estimate's size over the truth's.
  double scale = 1;
  /// Of the displacement over one second.
  std::optional<ErrorSummary> relative;
  /// KITTI's measure, over stretches of 100 to 800 m. Only where both have attitudes.
  std::optional<double> drift_percent;
  std::optional<double> drift_deg_per_100_m;
};

/// Leaves out the truth's first `after_s` seconds. Empty if fewer than three estimates fall in its time.
std::optional<Evaluation> evaluate(const Trajectory& truth, const Trajectory& estimate, double after_s = 0);

Trajectory trajectory_of(const std::vector<Estimate>& estimates);
Trajectory trajectory_of(const std::vector<GnssFix>& fixes);

}  // namespace wayfix
