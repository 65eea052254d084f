#include "core/fusion/map/road_carrying.hpp"

#include <algorithm>
#include <map>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"
#include "core/roads/route_search.hpp"

namespace wayfix {
namespace {

struct CarryingParameters {
  /// Roads are sought this far from a fix, and its stated accuracy more.
  double reach_m = 50;
  /// Enough for both carriageways and the ramps of a junction.
  std::size_t most_spots = 12;
  /// The likeliest so many hypotheses are carried.
  std::size_t most_parents = 16;
  /// Hairpin bends make a road this many times as long as the straight line.
  double longest_per_straight = 4;
  /// A motorway's exits add this.
  double longest_extra_m = 1000;
  /// A route's excess over the straight line is exponential, with this mean.
  double excess_m = 10;
  /// That mean grows by this share of the line.
  double excess_share = 0.15;
  /// The places that a route of some length can reach grow by one for each block of this size.
  double block_m = 100;
  /// The log-chance of turning round between two junctions.
  double u_turn = -6;
  /// How well a fix and a node mark the end of a segment.
  double end_sigma_m = 5;
};
constexpr CarryingParameters kCarrying;

struct Start {
  const RoadSegment* segment = nullptr;
  double log_chance = 0;
};

// Its own road both ways, or from off the map those beside it.
std::vector<Start> starts_of(const Hypothesis& parent, const RoadModel& model, RoadNetwork& network) {
  const Belief& belief = parent.belief;
  const Geodetic& place = belief.state.position;
  network.load(place);
  std::vector<Start> starts;
  if (parent.road) {
    network.load(parent.road->start);
    const bool stands = belief.state.velocity().norm() < kHasCourseMps;
    for (const RoadSegment* segment : network.reachable(*parent.road, -1)) {
      const bool is_reverse = segment->from_node != parent.road->from_node;
      starts.push_back({segment, is_reverse ? kCarrying.u_turn / (stands ? 2 : 1) : 0});
    }
    return starts;
  }
  const double variance = square(belief.position_sigma()) + square(kCarrying.end_sigma_m);
  for (const RoadSpot& spot : spots_near(network, place, kCarrying.reach_m, kCarrying.most_spots)) {
    const Vector2d& direction = spot.segment->direction;
    const double against =
        std::min(0.0, direction.dot(belief.state.velocity().head<2>())) / belief.sigma_along(kV, direction);
    const double log_chance = std::max(kCarrying.u_turn, -0.5 * square(against)) -
                              0.5 * square(spot.segment->distance_to(place)) / variance;
    starts.push_back({spot.segment, log_chance - (parent.has_met_a_road ? model.entering_cost : 0)});
  }
  return starts;
}

void carry(Hypothesis& hypothesis, const Step& step, const RoadSpot& end,
           std::shared_ptr<const RoadRoute> route) {
  const RoadSegment& segment = *end.segment;
  Belief& belief = hypothesis.belief;
  belief.predict(propagate(belief, step, false, route.get()));
  const bool is_new_road = route->first_direction().dot(segment.direction) < kSameRoadCosine;
  RoadMatch& match = (hypothesis.choices = {})
                         .road.emplace(RoadMatch{segment, step.parameters->road.weave_m, is_new_road,
                                                 std::abs(route->length_m())});
  match.route = std::move(route);
  add_edge(belief, kMapEdge, step, hypothesis.choices);
  hypothesis.enter(segment);
  const double past_end_m = segment.locate(step.gnss.value().fix.position).x() - end.along_m;
  hypothesis.log_weight -=
      0.5 * square(past_end_m) / (square(kCarrying.end_sigma_m) + square(step.gnss.value().accuracy_m));
}

}  // namespace

Hypotheses carry_along_roads(const Hypotheses& parents, const Step& step, RoadNetwork& network) {
  const Geodetic& fix = step.gnss.value().fix.position;
  const double reach_m = kCarrying.reach_m + std::min(kCarrying.reach_m, step.gnss.value().accuracy_m);
  network.cover(fix, reach_m);
  const std::vector<RoadSpot> ends = spots_near(network, fix, reach_m, kCarrying.most_spots);
  // Those on one segment are near enough to one another to share their routes.
  std::map<const RoadSegment*, std::pair<double, std::vector<FoundRoute>>> searched;
  Hypotheses children;
  for (std::size_t p = 0; p < std::min(parents.size(), kCarrying.most_parents); ++p) {
    const Hypothesis& parent = *parents[p];
    const Geodetic& place = parent.belief.state.position;
    const double straight_m = enu_offset(place, fix).head<2>().norm();
    const double dearest_m = std::min(kCarrying.longest_per_straight * straight_m + kCarrying.longest_extra_m,
                                      kFastestVehicleMps * step.duration_s);
    for (const Start& start : starts_of(parent, step.parameters->road, network)) {
      const auto [known, is_new] = searched.try_emplace(start.segment);
      auto& [along_m, routes] = known->second;
      if (is_new) {
        along_m = std::clamp(start.segment->locate(place).x(), 0.0, start.segment->length_m);
        routes = find_routes(network, {start.segment, along_m}, ends, dearest_m);
      }
      for (std::size_t i = 0; i < ends.size(); ++i) {
        if (routes[i].segments.empty()) continue;
        auto route = std::make_shared<const RoadRoute>(routes[i].segments, along_m, ends[i].along_m);
        const double chord_m = enu_offset(route->start(), route->end()).norm();
        const double log_chance =
            start.log_chance - std::log1p(chord_m / kCarrying.block_m) -
            (routes[i].cost_m - chord_m) / (kCarrying.excess_m + kCarrying.excess_share * straight_m);
        if (parent.log_weight + log_chance < parents.front()->log_weight - 2 * step.parameters->beam.depth)
          continue;
        Hypothesis& child = *children.emplace_back(std::make_unique<Hypothesis>(parent));
        child.log_weight += log_chance;
        carry(child, step, ends[i], std::move(route));
      }
    }
  }
  return children;
}

std::optional<RoadForecast> forecast_from(const Hypotheses& hypotheses) {
  if (!hypotheses.front()->road) return std::nullopt;
  std::vector<RoadForecast::Branch> branches;
  for (const auto& hypothesis : hypotheses) {
    if (!hypothesis->road) continue;
    const RoadSegment& road = hypothesis->road.value();
    if (std::any_of(branches.begin(), branches.end(),
                    [&](const auto& other) { return other.segment.way_id == road.way_id; }))
      continue;
    const Belief& belief = hypothesis->belief;
    const Vector2d at = road.locate(belief.state.position);
    const Vector2d sigmas(belief.sigma_along(kP, road.direction), belief.sigma_along(kV, road.direction));
    branches.push_back({road,
                        {at.x(), road.direction.dot(belief.state.velocity().head<2>())},
                        sigmas.cwiseAbs2().asDiagonal(),
                        at.y() - road.lane.centre_m,
                        hypothesis->rank()});
  }
  return RoadForecast(std::move(branches));
}

}  // namespace wayfix
