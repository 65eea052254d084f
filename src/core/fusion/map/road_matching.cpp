#include "core/fusion/map/road_matching.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/lane/lane_evidence.hpp"
#include "core/fusion/lane/lane_filter.hpp"

namespace wayfix {
namespace {

/// What RoadModel leaves unfitted.
struct RoadMatchParameters {
  /// The log-chance of turning onto a bridge from the side.
  double enter_off_ground = -4;
  /// That of each edge on a service road. It adds up, and so settles what the geometry leaves open.
  double service_road = -0.1;
  /// The same on a road that is closed to cars.
  double restricted_road = -0.2;
  /// That of turning round.
  double u_turn = -3;
  /// That of a forbidden turn: one in fifty, for maps that are wrong and drivers who disobey.
  double forbidden_turn = -4;
  /// The most by which the lane counts against a road, beside the best hypothesis's road.
  double worst_lane = -4;
  /// And the most by which it counts for one.
  double best_lane = 1;
  /// Off the map for this far, the vehicle is on a road that the map lacks, and not merely starting with poor
  /// fixes.
  double unmapped_after_m = 100;

  /// Between edges that are farther apart than this the vehicle strays more in its road. That lowers the
  /// score of a true road, and so must that of none.
  double near_edges_m = 9;
  /// A road with painted lines is nearly always mapped. There, being off the map costs at least this for each
  /// edge, which is more than a true road does.
  double least_painted_cost = 1.5;
  /// After this far off the map it is one of the others.
  double painted_for_m = 70;
  /// With a larger position sigma the nearest road is a matter of chance.
  double matchable_sigma_m = 60;
  /// Roads are sought within this many sigmas.
  double reach_sigmas = 2.5;
  /// And a wide road's half width more.
  double reach_m = 10;
  /// A junction offers three ways on.
  std::size_t most_candidates = 3;
  /// The chi-squared past which a road is no candidate.
  double gate = 20;

  /// The line says less of the road beyond its end, by this much for each metre.
  double noise_past_end = 0.1;
  /// The share of the cost of a bend's noise that is given back: a bend is no evidence against the road.
  double bend_forgiven = 0.8;
  /// In a corner the course is off the polyline by the turn over this length.
  double corner_length_m = 8;
  /// A vehicle whose course is farther off a road than this is not on it.
  double widest_angle_rad = 70 * kDegree;
  /// How well a node marks the end of a segment.
  double end_sigma_m = 2;
  /// The cosine of the widest angle between two segments that are one stretch of a way.
  double same_stretch = 0.9;
};
constexpr RoadMatchParameters kRoadMatch;

struct Candidate {
  RoadMatch match;
  double log_chance = 0;
  double log_fit = 0;
};

std::optional<Candidate> consider(const Hypothesis& hypothesis, const RoadSegment& segment,
                                  const DrivenStretch& stretch, const RoadModel& model) {
  const double curvature = stretch.curvature;
  const Belief& belief = hypothesis.belief;
  const Vector2d velocity = belief.state.velocity().head<2>();
  const double angle = wrap_angle(angle_of(velocity) - angle_of(segment.direction));
  const double course_sigma = belief.sigma_along(kV, left_of(segment.direction)) / (velocity.norm() + 1e-3);
  if (std::abs(angle) > kRoadMatch.widest_angle_rad + course_sigma) return std::nullopt;
  const double along = segment.locate(belief.state.position).x();
  const double past_end = std::abs(along - std::clamp(along, 0.0, segment.length_m));
  const double end_sigma = std::hypot(kRoadMatch.end_sigma_m, belief.sigma_along(kP, segment.direction));
  if (past_end > 3 * end_sigma) return std::nullopt;

  const double turn_cosine = hypothesis.road ? hypothesis.road->direction.dot(segment.direction) : 0;
  Candidate candidate;
  candidate.match = {segment,
                     model.weave_m + model.noise_per_angle_m * std::abs(angle) +
                         model.noise_per_curvature_m2 * curvature + kRoadMatch.noise_past_end * past_end,
                     turn_cosine < kSameRoadCosine, stretch.length_m};
  if (stretch.lane && !candidate.match.is_new_road) {
    candidate.match.place = held_place(hypothesis.lane, segment, stretch.lane->sighting);
    if (hypothesis.lane.anchor)
      candidate.match.place.centre_m +=
          static_cast<float>(stretch.lane->sighting.crossed) * stretch.lane->sighting.width_m;
  }
  const double heading_sigma =
      std::hypot(model.direction_rad + kRoadMatch.corner_length_m * curvature, course_sigma);
  candidate.log_chance = -0.5 * square(past_end / end_sigma) - 0.5 * square(angle / heading_sigma);
  candidate.log_chance +=
      kRoadMatch.bend_forgiven * std::log1p(2 * model.noise_per_curvature_m2 * curvature / model.weave_m);
  if (segment.wrong_way) candidate.log_chance -= model.wrong_way_cost;
  if (segment.service) candidate.log_chance += kRoadMatch.service_road;
  if (segment.restricted) candidate.log_chance += kRoadMatch.restricted_road;
  if (turn_cosine < -kSameRoadCosine) candidate.log_chance += kRoadMatch.u_turn;
  if (!hypothesis.road && hypothesis.has_met_a_road) {
    candidate.log_chance += (segment.off_ground ? kRoadMatch.enter_off_ground : 0) - model.entering_cost;
  }
  const double chi_squared = belief.chi_squared(map_row(belief.state, candidate.match, model));
  candidate.log_fit = -0.5 * chi_squared - std::log(candidate.match.sigma_m);
  return chi_squared < kRoadMatch.gate ? std::optional(candidate) : std::nullopt;
}

std::vector<const RoadSegment*> segments_in_reach(const Hypothesis& hypothesis, const RoadNetwork& network,
                                                  double driven_m) {
  const Geodetic& place = hypothesis.belief.state.position;
  const double doubt = kRoadMatch.reach_sigmas * hypothesis.belief.position_sigma() + kRoadMatch.reach_m;
  if (!hypothesis.road) return network.near(place, doubt);
  const double to_end = hypothesis.road->length_m - hypothesis.road->locate(place).x();
  return network.reachable(*hypothesis.road, driven_m + doubt - to_end);
}

// The best few that are not the same stretch of one road.
std::vector<Candidate> candidates_for(const Hypothesis& hypothesis, const RoadNetwork& network,
                                      const DrivenStretch& stretch, const RoadModel& model) {
  std::vector<Candidate> all;
  for (const RoadSegment* segment : segments_in_reach(hypothesis, network, stretch.length_m)) {
    const std::optional<Candidate> candidate = consider(hypothesis, *segment, stretch, model);
    if (!candidate) continue;
    all.push_back(*candidate);
    if (hypothesis.road && network.forbids_turn(*hypothesis.road, *segment))
      all.back().log_chance += kRoadMatch.forbidden_turn;
  }
  std::stable_sort(all.begin(), all.end(), [](const Candidate& a, const Candidate& b) {
    return a.log_chance + a.log_fit > b.log_chance + b.log_fit;
  });
  std::vector<Candidate> best;
  for (const Candidate& candidate : all) {
    const RoadSegment& segment = candidate.match.segment;
    const bool is_repeat = std::any_of(best.begin(), best.end(), [&](const Candidate& other) {
      return other.match.segment.way_id == segment.way_id &&
             other.match.segment.direction.dot(segment.direction) > kRoadMatch.same_stretch;
    });
    if (!is_repeat && best.size() < kRoadMatch.most_candidates) best.push_back(candidate);
  }
  return best;
}

// Returns what the lane says of the road. Without paint that is left out: the fixes have had their say.
double follow_lane_onto(Hypothesis& hypothesis, RoadMatch& match, const LaneEvidence& evidence) {
  match.lane = evidence;
  match.lane.fixes_left_m = fixes_left_of(match.segment, hypothesis, evidence);
  LaneBelief& lane = hypothesis.lane;
  const double log_likelihood = follow_lane(lane.odds, hypothesis.road ? &*hypothesis.road : nullptr, match);
  place_in_lane(lane.odds, lane, match);
  return evidence.sighting.has_paint() ? log_likelihood : 0;
}

}  // namespace

void match_roads(Hypotheses& hypotheses, const Step& step, const RoadNetwork& network,
                 const DrivenStretch& stretch) {
  const RoadModel& model = step.parameters->road;
  double off_map_cost = model.off_map_cost +
                        std::log(std::max(1.0, stretch.length_m / kRoadMatch.near_edges_m)) +
                        model.off_map_turn_cost * stretch.curvature * stretch.length_m;
  // The lane only tells roads apart. Off the map it is taken to fit as well as on the likeliest one.
  std::optional<double> usual_lane;
  // While the likeliest answer is that the map lacks this road, its paint must not draw the vehicle onto
  // another.
  std::optional<LaneEvidence> evidence = stretch.lane;
  if (evidence && hypotheses.front()->off_road_m > kRoadMatch.unmapped_after_m) {
    evidence->sighting = {};
    evidence->looks = {};
  }
  if (evidence && evidence->sighting.has_paint() && hypotheses.front()->off_road_m < kRoadMatch.painted_for_m)
    off_map_cost = std::max(off_map_cost, kRoadMatch.least_painted_cost);
  Hypotheses children;
  for (auto& parent : hypotheses) {
    if (parent->choices.route() != nullptr) {
      if (evidence) follow_lane_onto(*parent, parent->choices.road.value(), *evidence);
      children.push_back(std::move(parent));
      continue;
    }
    if (parent->belief.position_sigma() < kRoadMatch.matchable_sigma_m) {
      for (Candidate& candidate : candidates_for(*parent, network, stretch, model)) {
        Hypothesis& child = *children.emplace_back(std::make_unique<Hypothesis>(*parent));
        if (evidence) {
          const double lane = follow_lane_onto(child, candidate.match, *evidence);
          usual_lane = usual_lane.value_or(lane);
          child.log_weight += std::clamp(lane - *usual_lane, kRoadMatch.worst_lane, kRoadMatch.best_lane);
        }
        child.choices.road = candidate.match;
        child.log_weight += candidate.log_chance + add_edge(child.belief, kMapEdge, step, child.choices);
        child.enter(candidate.match.segment);
      }
    }
    // A drive starts off the map with the odds that leaving and entering it give in the long run.
    const double starting_cost =
        std::exchange(parent->has_met_a_road, true) ? 0 : model.leaving_cost - model.entering_cost;
    parent->log_weight -= off_map_cost + (parent->road ? model.leaving_cost : starting_cost);
    parent->road.reset();
    parent->off_road_m += stretch.length_m;
    children.push_back(std::move(parent));
  }
  hypotheses = std::move(children);
}

}  // namespace wayfix
