#include "core/odometry/lane_height.hpp"

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct LaneHeightParameters {
  /// Between Europe's 3.5 m and America's 12 feet.
  double lane_width_m = 3.6;
  /// In heights a second. In slower traffic the cars are near, and their flanks pass for lines.
  double least_speed = 4;
  /// A few dashes.
  double enough_s = 1.5;
};
constexpr LaneHeightParameters kLaneHeight;

}  // namespace

bool LaneHeight::follow(const RoadView& road, double interval_s) {
  const std::optional<double> width = road.lines().lane_width();
  const std::optional<RoadSpeed>& speed = road.speed();
  if (seen_s_ >= kLaneHeight.enough_s || !width || !speed ||
      std::abs(speed->heights_per_s) < kLaneHeight.least_speed)
    return false;
  widths_.push_back(*width);
  seen_s_ += interval_s;
  if (seen_s_ < kLaneHeight.enough_s) return false;
  height_m_ = kLaneHeight.lane_width_m / median(widths_);
  return true;
}

}  // namespace wayfix
