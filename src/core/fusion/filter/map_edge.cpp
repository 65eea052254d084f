#include "core/fusion/filter/edges.hpp"

// distance left of the mapped line = lane centre + spread * lane + map offset + noise

namespace wayfix {
namespace {

Reset lane_reset(const Step& /*step*/, const Choices& choices) {
  const RoadMatch& match = choices.road.value();
  Reset reset;
  reset.fade(
      Slot::kLane, 1,
      match.is_new_road || match.place.kept_for_m == 0 ? HUGE_VAL : match.driven_m / match.place.kept_for_m,
      1);
  // The fixes stay where they are, so their bias moves the other way.
  const Vector2d revised = match.revised_m * left_of(match.segment.direction);
  reset.shared_noise.segment<2>(Slot::kPosition) = revised;
  reset.shared_noise.segment<2>(Slot::kGnssBias) = -revised;
  return reset;
}

Measurements map_rows(const NavState& state, const Step& /*step*/, const Choices& choices) {
  return {map_row(state, choices.road.value())};
}

}  // namespace

Measurement map_row(const NavState& state, const RoadMatch& match) {
  const LaneLayout& lane = match.place;
  const Vector2d left = left_of(match.segment.direction);
  Measurement row;
  row.residual = lane.centre_m + lane.spread_m * state.values[Slot::kLane] +
                 left.dot(state.values.segment<2>(Slot::kMapOffset)) -
                 match.segment.locate(state.position).y();
  row.sigma = match.sigma_m;
  row.dead_zone = lane.dead_zone_m;
  row.jacobian.segment<2>(Slot::kPosition) = left;
  row.jacobian.segment<2>(Slot::kMapOffset) = -left;
  row.jacobian[Slot::kLane] = -lane.spread_m;
  return row;
}

const Edge kMapEdge{[](const Step&, const Choices& choices) { return choices.road.has_value(); }, lane_reset,
                    map_rows};

}  // namespace wayfix
