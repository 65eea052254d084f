#include "core/odometry/lane_height.hpp"

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct LaneHeightParameters {
  /// A town's lanes, and a motorway's, between Europe's 3.5 m and America's 12 feet. They are told apart by
  /// the speed, in heights a second.
  double town_lane_m = 3.35;
  double motorway_lane_m = 3.6;
  double town_speed = 8;
  double motorway_speed = 14;
  /// In heights a second. In slower traffic the cars are near, and their flanks pass for lines.
  double least_speed = 4;
  /// A few dashes.
  double enough_s = 1.5;
  /// A camera above this is in a lorry, which is rarer than a false line, so its lane is watched for longer.
  double highest_car_m = 1.9;
  double enough_for_lorry_s = 6;
};
constexpr LaneHeightParameters kLaneHeight;

}  // namespace

bool LaneHeight::follow(const RoadView& road, double interval_s) {
  const std::optional<double> width = road.lane().width();
  const std::optional<RoadSpeed>& speed = road.speed();
  if (height_m_ || !width) return false;
  if (heights_m_.empty()) guess_m_ = (kLaneHeight.town_lane_m + kLaneHeight.motorway_lane_m) / 2 / road.lane().expected_width();
  if (!speed || std::abs(speed->heights_per_s) < kLaneHeight.least_speed) return false;
  const LaneHeightParameters& model = kLaneHeight;
  const double openness =
      (std::abs(speed->heights_per_s) - model.town_speed) / (model.motorway_speed - model.town_speed);
  heights_m_.push_back(std::lerp(model.town_lane_m, model.motorway_lane_m, std::clamp(openness, 0.0, 1.0)) /
                       *width);
  seen_s_ += interval_s;
  const double height_m = median(heights_m_);
  guess_m_ = height_m;
  if (seen_s_ < (height_m > model.highest_car_m ? model.enough_for_lorry_s : model.enough_s)) return false;
  height_m_ = height_m;
  return true;
}

}  // namespace wayfix
