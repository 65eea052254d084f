#include "core/fusion/map/road_matching.hpp"

#include <algorithm>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/lane/lane_evidence.hpp"
#include "core/fusion/lane/lane_filter.hpp"

namespace wayfix {
namespace {

struct RoadMatchParameters {
  /// Log-chances of each match. Off the map there is no edge to score, so a constant stands in: a little
  /// below what a true road scores. A larger gap would let a parallel road capture a car on an unmapped one.
  double off_road = -1.9;
  /// Where the receiver has proved twice as poor as it states, its fixes can hardly show that a road is
  /// missing.
  double off_road_when_poor = -3.2;
  /// Maps lack about one road in a few kilometres, and such a road soon meets a mapped one.
  double leave_map = -6;
  double enter_map = -2;
  /// Nobody turns onto a bridge from the side.
  double enter_off_ground = -4;
  /// These add up over a street, so they only settle what the geometry leaves open.
  double wrong_way = -0.6;
  double service_road = -0.1;
  double restricted_road = -0.2;
  double u_turn = -3;
  /// The most by which the lane counts against a road, and for it, beside the best hypothesis's road.
  double worst_lane = -4;
  double best_lane = 1;
  /// Off the map for this far, the vehicle is on a road that the map lacks, and not merely starting with poor
  /// fixes.
  double unmapped_after_m = 100;

  /// With a larger position sigma the nearest road is a matter of chance.
  double matchable_sigma_m = 60;
  /// Roads are sought within these sigmas and metres: a wide road's half width.
  double reach_sigmas = 2.5;
  double reach_m = 10;
  /// A junction offers three ways on.
  std::size_t most_candidates = 3;
  /// The squared distance in sigmas past which a road is no candidate.
  double worst_surprise = 20;

  /// A car weaves in its lane. It cuts the corner that the map draws sharp, so the line says less where the
  /// two differ in direction (m per rad), where the path bends (m per rad/m), and past the line's end (m per
  /// m).
  double straight_sigma_m = 0.4;
  double sigma_per_angle_m = 6;
  double sigma_per_curvature_m2 = 20;
  double sigma_past_end = 0.1;
  /// The share of that wider sigma's cost which is given back: a bend is no evidence against the road.
  double bend_forgiven = 0.8;
  /// A polyline's direction is off by this much, and by half the turn of a corner of this length.
  double heading_sigma_rad = 0.2;
  double corner_length_m = 8;
  double widest_angle_rad = 70 * kDegree;
  /// How well a node marks the end of a segment.
  double end_sigma_m = 2;
  /// Cosines: a sharper turn leads into another road, and a gentler one is the same stretch.
  double same_road = 0.85;
  double same_stretch = 0.9;
};
constexpr RoadMatchParameters kRoadMatch;

struct Candidate {
  RoadMatch match;
  double log_chance = 0;
  double log_fit = 0;
};

double sigma_along(const Belief& belief, const Vector2d& direction) {
  return std::sqrt(std::max(0.0, direction.dot(belief.covariance.topLeftCorner<2, 2>() * direction)));
}

std::optional<Candidate> consider(const Hypothesis& hypothesis, const RoadSegment& segment,
                                  const DrivenStretch& stretch) {
  const double curvature = stretch.curvature;
  const Belief& belief = hypothesis.belief;
  const double angle = wrap_angle(angle_of(belief.state.velocity().head<2>()) - angle_of(segment.direction));
  if (std::abs(angle) > kRoadMatch.widest_angle_rad) return std::nullopt;
  const double along = segment.locate(belief.state.position).x();
  const double past_end = std::abs(along - std::clamp(along, 0.0, segment.length_m));
  const double end_sigma = std::hypot(kRoadMatch.end_sigma_m, sigma_along(belief, segment.direction));
  if (past_end > 3 * end_sigma) return std::nullopt;

  const double turn_cosine = hypothesis.road ? hypothesis.road->direction.dot(segment.direction) : 0;
  Candidate candidate;
  candidate.match = {segment,
                     kRoadMatch.straight_sigma_m + kRoadMatch.sigma_per_angle_m * std::abs(angle) +
                         kRoadMatch.sigma_per_curvature_m2 * curvature + kRoadMatch.sigma_past_end * past_end,
                     turn_cosine < kRoadMatch.same_road, stretch.length_m};
  if (stretch.lane && !candidate.match.is_new_road) {
    candidate.match.place = held_place(hypothesis.lane, segment, stretch.lane->sighting);
    if (hypothesis.lane.anchor)
      candidate.match.place.centre_m +=
          static_cast<float>(stretch.lane->sighting.crossed) * stretch.lane->sighting.width_m;
  }
  const double heading_sigma =
      std::hypot(kRoadMatch.heading_sigma_rad + kRoadMatch.corner_length_m * curvature,
                 belief.sigma(Slot::kAttitude + 2));
  candidate.log_chance = -0.5 * square(past_end / end_sigma) - 0.5 * square(angle / heading_sigma);
  candidate.log_chance += kRoadMatch.bend_forgiven * std::log1p(2 * kRoadMatch.sigma_per_curvature_m2 *
                                                                curvature / kRoadMatch.straight_sigma_m);
  if (segment.wrong_way) candidate.log_chance += kRoadMatch.wrong_way;
  if (segment.service) candidate.log_chance += kRoadMatch.service_road;
  if (segment.restricted) candidate.log_chance += kRoadMatch.restricted_road;
  if (turn_cosine < -kRoadMatch.same_road) candidate.log_chance += kRoadMatch.u_turn;
  if (!hypothesis.road && hypothesis.has_met_a_road) {
    candidate.log_chance += kRoadMatch.enter_map + (segment.off_ground ? kRoadMatch.enter_off_ground : 0);
  }
  const double surprise = belief.surprise(map_row(belief.state, candidate.match));
  candidate.log_fit = -0.5 * surprise - std::log(candidate.match.sigma_m);
  return surprise < kRoadMatch.worst_surprise ? std::optional(candidate) : std::nullopt;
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
                                      const DrivenStretch& stretch) {
  std::vector<Candidate> all;
  for (const RoadSegment* segment : segments_in_reach(hypothesis, network, stretch.length_m)) {
    if (const auto candidate = consider(hypothesis, *segment, stretch)) all.push_back(*candidate);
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
  const double change_of_mind_m = place_in_lane(lane.odds, lane, match);
  match.revised_m = std::hypot(match.revised_m, change_of_mind_m);
  return evidence.sighting.has_paint() ? log_likelihood : 0;
}

}  // namespace

void match_roads(Hypotheses& hypotheses, const Step& step, const RoadNetwork& network,
                 const DrivenStretch& stretch) {
  const double off_road = std::lerp(kRoadMatch.off_road, kRoadMatch.off_road_when_poor,
                                    std::clamp(stretch.seen_over_stated - 1, 0.0, 1.0));
  // The lane only tells roads apart. Off the map it is taken to fit as well as on the likeliest one.
  std::optional<double> usual_lane;
  // While the likeliest answer is that the map lacks this road, its paint must not draw the vehicle onto
  // another.
  std::optional<LaneEvidence> evidence = stretch.lane;
  if (evidence && hypotheses.front()->off_road_m > kRoadMatch.unmapped_after_m) {
    evidence->sighting = {};
    evidence->looks = {};
  }
  Hypotheses children;
  for (auto& parent : hypotheses) {
    if (parent->belief.position_sigma() < kRoadMatch.matchable_sigma_m) {
      for (Candidate& candidate : candidates_for(*parent, network, stretch)) {
        Hypothesis& child = *children.emplace_back(std::make_unique<Hypothesis>(*parent));
        if (evidence) {
          const double lane = follow_lane_onto(child, candidate.match, *evidence);
          usual_lane = usual_lane.value_or(lane);
          child.log_weight += std::clamp(lane - *usual_lane, kRoadMatch.worst_lane, kRoadMatch.best_lane);
        }
        child.choices.road = candidate.match;
        child.log_weight += candidate.log_chance + add_edge(child.belief, kMapEdge, step, child.choices);
        child.road = candidate.match.segment;
        child.has_met_a_road = true;
        child.off_road_m = 0;
      }
    }
    parent->log_weight += off_road + (parent->road ? kRoadMatch.leave_map : 0);
    parent->road.reset();
    parent->off_road_m += stretch.length_m;
    // Only a drive's first metres may be anywhere: after them, finding a road is entering the map.
    if (parent->off_road_m > 3 * kRoadMatchEveryM) parent->has_met_a_road = true;
    children.push_back(std::move(parent));
  }
  hypotheses = std::move(children);
}

}  // namespace wayfix
