#pragma once

#include <vector>

#include "core/roads/traffic.hpp"

namespace wayfix {

/// Where a vehicle has got to along the roads while nothing is heard of it. It goes with their traffic, and
/// branches at each junction.
class RoadForecast {
 public:
  struct Branch {
    RoadSegment segment;
    /// The distance along the segment and the speed, with their covariance.
    Vector2d mean;
    Matrix2d covariance;
    /// From the middle of the lanes that go our way.
    double left_m = 0;
    double log_weight = 0;

    [[nodiscard]] Geodetic place() const;
  };

  explicit RoadForecast(std::vector<Branch> branches) : branches_(std::move(branches)) {}

  /// `is_sky_hidden` says that fixes are overdue, which speaks for a tunnel.
  void advance(RoadNetwork& network, double duration_s, bool is_sky_hidden);

  /// The likeliest first; never empty.
  [[nodiscard]] const std::vector<Branch>& branches() const { return branches_; }

 private:
  std::vector<Branch> branches_;
};

}  // namespace wayfix
