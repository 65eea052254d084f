#include "core/roads/lanes.hpp"

#include <algorithm>
#include <cmath>

#include "core/roads/driving_side.hpp"

namespace wayfix {
namespace {

/// Where cars drive on a road that the map draws as a line.
struct LaneModel {
  /// Between a town's lanes and a motorway's.
  double lane_width_m = 3.4;
  /// Of a street with no marked lanes, between its parked cars.
  double narrow_width_m = 4;
  /// The lanes of a motorway whose tags do not say. The guess is generous, since a prior that is too wide
  /// only gains less, and one that is too narrow pulls good fixes away.
  double motorway_lanes = 5;
  /// The same of a one-way main road.
  double one_way_main_lanes = 3;
  /// And of a two-way one, also where it is a trunk road.
  double two_way_main_lanes = 2;
  /// How well the line was traced, apart from the offset of the whole map.
  double mapping_sigma_m = 1;
  /// A wide road has no middle to trace: medians, ramps and added lanes move the line by this share of its
  /// width.
  double mapping_per_width = 0.1;
  /// Where the lanes are known, drivers keep to their kerb by this share of the half range of places.
  double kerb_preference = 0.4;
  /// They are spread about evenly, which has this share of it as its sigma.
  double spread = 0.65;
  /// Within this share of the road's width, a driver's weaving says nothing of the position.
  double dead_zone_per_width = 0.02;
  /// A driver on a narrow street weaves round parked cars.
  double kept_for_m = 100;
  /// On a wide road a lane is kept for far longer, by this for each metre of the half range.
  double kept_per_range = 200;
  /// The share of `placement` tags that hold to within a lane: they pass over medians and hatched areas.
  double placement_holds = 0.65;
  /// A `width` that gives narrower lanes is not of the whole road.
  double narrowest_lane_m = 2.6;
  /// One that gives wider lanes counts parking or pavements too.
  double widest_lane_m = 4;
};
constexpr LaneModel kLaneModel;

double width_of(const Road& road) {
  const LaneModel& model = kLaneModel;
  if (road.width_m > 0) return road.width_m;
  if (road.lanes > 0) return road.lanes * model.lane_width_m;
  if (road.kind == RoadKind::kMotorway && road.one_way) return model.motorway_lanes * model.lane_width_m;
  if (road.kind == RoadKind::kMain || road.kind == RoadKind::kMotorway)
    return (road.one_way ? model.one_way_main_lanes : model.two_way_main_lanes) * model.lane_width_m;
  return road.one_way ? model.lane_width_m : model.narrow_width_m;
}

// The lanes of one direction, where the tags give them or those of the other. An odd total may split either
// way.
int own_count(const Road& road, bool is_forward) {
  const RoadLanes& own = is_forward ? road.forward : road.backward;
  const RoadLanes& other = is_forward ? road.backward : road.forward;
  const int shared = road.lanes - road.lanes_both_ways;
  if (road.one_way)
    return road.lanes > road.backward.count ? road.lanes - road.backward.count : road.forward.count;
  if (own.count > 0) return own.count;
  if (other.count > 0) return std::max(0, shared - other.count);
  return shared == 1 ? 1 : shared > 0 && shared % 2 == 0 ? shared / 2 : 0;
}

// Without the shift.
Carriageway counted_carriageway(const Road& road, bool is_forward) {
  const RoadNode& node = road.nodes.front();
  const RoadLanes& own = is_forward ? road.forward : road.backward;
  Carriageway way;
  way.kind = road.kind;
  way.one_way = road.one_way;
  way.side_is_tagged = road.side != DrivingSide::kByCountry;
  way.keeps_left = way.side_is_tagged ? road.side == DrivingSide::kLeft
                                      : keeps_left(node.latitude_deg, node.longitude_deg);
  way.own = static_cast<std::uint8_t>(own_count(road, is_forward));
  const int other = road.one_way ? 0 : own_count(road, !is_forward);
  way.total = std::max<int>(
      road.lanes, way.own > 0 && other > 0 && road.lanes == 0 ? way.own + other + road.lanes_both_ways : 0);
  way.ending_left = own.ending_left;
  way.ending_right = own.ending_right;
  const double lane_m = way.total > 0 ? road.width_m / static_cast<double>(way.total) : 0;
  way.lane_width_m = static_cast<float>(
      lane_m >= kLaneModel.narrowest_lane_m && lane_m <= kLaneModel.widest_lane_m ? lane_m
                                                                                  : kLaneModel.lane_width_m);
  return way;
}

// How many lanes the road's middle is left of the line, by one direction's placement.
std::optional<double> placed_shift(const Road& road, bool is_forward) {
  const std::optional<float>& placement = (is_forward ? road.forward : road.backward).placement;
  if (!placement) return std::nullopt;
  const Carriageway way = counted_carriageway(road, is_forward);
  if (way.own == 0) return std::nullopt;
  return *placement - (way.lane_left_of_line(way.own, 1, way.keeps_left) + 0.5);
}

}  // namespace

double Carriageway::lane_left_of_line(int count, int lane, bool left_hand) const {
  const int others = one_way      ? (own > 0 ? std::max(0, total - own) : 0)
                     : total == 0 ? count
                     : own > 0    ? std::max(0, total - own)
                                  : std::max(1, total - count);
  // On a two-way road, lanes that the tags lack lie towards the kerb, and leave the centre line where it is.
  const double kerbwards = one_way || own == 0 ? 0 : (left_hand ? count - own : own - count) / 2.0;
  return (count + (left_hand ? others : -others)) / 2.0 - (lane - 0.5) + kerbwards + shift;
}

Carriageway carriageway_of(const Road& road, bool is_forward) {
  Carriageway way = counted_carriageway(road, is_forward);
  const double shift = placed_shift(road, is_forward).value_or(-placed_shift(road, !is_forward).value_or(0));
  const double holds = kLaneModel.placement_holds;
  way.shift = static_cast<float>(holds * shift);
  way.shift_sigma = static_cast<float>(std::sqrt(holds * (1 - holds)) * std::abs(shift));
  return way;
}

LaneLayout lane_layout(const Road& road, bool is_forward) {
  const LaneModel& model = kLaneModel;
  const Carriageway way = carriageway_of(road, is_forward);
  // A car's centre stays between these distances from the road's middle, towards its own kerb.
  const double width = width_of(road);
  const double outer = std::max(0.0, (width - model.lane_width_m) / 2);
  const bool is_split = way.own > 0 && way.total > 1 && road.width_m == 0 && road.lanes > 0;
  const double inner = is_split       ? outer - (std::min(way.own, way.total) - 1) * model.lane_width_m
                       : road.one_way ? -outer
                                      : std::min(outer, model.lane_width_m / 2);
  const double half_range = (outer - inner) / 2;
  const bool is_guess = road.width_m == 0 && road.lanes == 0;
  const double centre = (outer + inner) / 2 + (is_guess ? 0 : model.kerb_preference * half_range);
  return {(way.keeps_left ? centre : -centre) + way.shift * model.lane_width_m,
          std::hypot(std::hypot(model.mapping_sigma_m, way.shift_sigma * model.lane_width_m),
                     model.spread * half_range, model.mapping_per_width * 2 * outer),
          model.dead_zone_per_width * width, model.kept_for_m + model.kept_per_range * half_range};
}

}  // namespace wayfix
