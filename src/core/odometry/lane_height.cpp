#include "core/odometry/lane_height.hpp"

#include "core/geometry/statistics.hpp"

namespace wayfix {
namespace {

struct LaneHeightParameters {
  /// A town's lanes.
  double town_lane_m = 3.35;
  /// A motorway's, between Europe's 3.5 m and America's 12 feet.
  double motorway_lane_m = 3.6;
  /// Up to this speed, in heights a second, the lane is a town's.
  double town_speed = 8;
  /// From this one on it is a motorway's.
  double motorway_speed = 14;
  /// In heights a second. In slower traffic the cars are near, and their flanks pass for lines.
  double least_speed = 4;
  /// A few dashes.
  double enough_s = 1.5;
  /// A camera above this is in a lorry.
  double highest_car_m = 1.9;
  /// That is rarer than a false line, so its lane is watched for longer.
  double enough_for_lorry_s = 6;
  /// No windscreen is lower. A lane that would put it there is a street from kerb to kerb.
  double lowest_m = 1;
  /// The middle half of the heights lies within this share. Lines that are not a lane's come and go.
  double steady_within = 0.12;
};
constexpr LaneHeightParameters kLaneHeight;

}  // namespace

bool LaneHeight::follow(const RoadView& road, double interval_s) {
  const std::optional<double> width = road.lane().width();
  const std::optional<RoadSpeed>& speed = road.speed();
  if (height_m_ || !width) return false;
  const LaneHeightParameters& model = kLaneHeight;
  if (heights_m_.empty())
    guess_m_ = std::max(model.lowest_m,
                        (model.town_lane_m + model.motorway_lane_m) / 2 / road.lane().expected_width());
  if (!speed || std::abs(speed->heights_per_s) < model.least_speed) return false;
  const double openness =
      (std::abs(speed->heights_per_s) - model.town_speed) / (model.motorway_speed - model.town_speed);
  const double seen_m =
      std::lerp(model.town_lane_m, model.motorway_lane_m, std::clamp(openness, 0.0, 1.0)) / *width;
  if (seen_m < model.lowest_m) return false;
  // Only the last seconds count, so that a false start is forgotten.
  if (seen_s_ > model.enough_for_lorry_s) heights_m_.erase(heights_m_.begin());
  heights_m_.push_back(seen_m);
  seen_s_ += interval_s;
  const double height_m = median(heights_m_);
  guess_m_ = height_m;
  if (seen_s_ < (height_m > model.highest_car_m ? model.enough_for_lorry_s : model.enough_s)) return false;
  if (quantile(heights_m_, 0.75) - quantile(heights_m_, 0.25) > model.steady_within * height_m) return false;
  height_m_ = height_m;
  return true;
}

}  // namespace wayfix
