#include "core/fusion/filter/edges.hpp"

namespace wayfix {
namespace {

LinearStep lane_reset(const Step& step, const Choices& choices) {
  const RoadMatch& match = choices.road.value();
  const double kept_for_m = match.place.kept_for_m * step.parameters->road.kept_factor;
  LinearStep reset;
  reset.fade(Slot::kLane, 1, match.is_new_road || kept_for_m == 0 ? HUGE_VAL : match.driven_m / kept_for_m,
             1);
  if (match.revised_m == 0) return reset;
  // The fixes stay where they are, so their bias moves the other way.
  const Vector2d revised = match.revised_m * left_of(match.segment.direction);
  const Matrix2d covariance = revised * revised.transpose();
  reset.add_noise(kP, kP, covariance);
  reset.add_noise(Slot::kGnssBias, Slot::kGnssBias, covariance);
  reset.add_noise(kP, Slot::kGnssBias, -covariance);
  return reset;
}

Measurements map_rows(const NavState& state, const Step& step, const Choices& choices) {
  return {map_row(state, choices.road.value(), step.parameters->road)};
}

}  // namespace

Measurement map_row(const NavState& state, const RoadMatch& match, const RoadModel& model) {
  const LaneLayout& lane = match.place;
  const double spread_m = model.spread_factor * lane.spread_m;
  const Vector2d left = left_of(match.segment.direction);
  Measurement row;
  row.residual = lane.centre_m + spread_m * state.values[Slot::kLane] +
                 left.dot(state.values.segment<2>(Slot::kMapOffset)) -
                 match.segment.locate(state.position).y();
  row.sigma = match.sigma_m;
  row.dead_zone = lane.dead_zone_m;
  row.jacobian.segment<2>(Slot::kPosition) = left;
  row.jacobian.segment<2>(Slot::kMapOffset) = -left;
  row.jacobian[Slot::kLane] = -spread_m;
  return row;
}

const Edge kMapEdge{[](const Step&, const Choices& choices) { return choices.road.has_value(); }, lane_reset,
                    map_rows};

}  // namespace wayfix
