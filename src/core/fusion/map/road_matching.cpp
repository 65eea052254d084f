#include "core/fusion/map/road_matching.hpp"

#include <algorithm>

#include "core/fusion/filter/edge_table.hpp"
#include "core/fusion/filter/edges.hpp"

namespace wayfix {
namespace {

// Log-chances. Off the map there is no edge to score, so a constant stands in: a little below what a
// true road scores. A larger gap would let a parallel road capture a car on an unmapped one.
constexpr double kOffRoad = -1.9;
constexpr double kLeaveMap = -6;
constexpr double kEnterMap = -2;
constexpr double kEnterOffGround = -4;  // Nobody turns onto a bridge from the side.
constexpr double kWrongWay = -0.6;
constexpr double kServiceRoad = -0.1;
constexpr double kUTurn = -3;

// Beyond this the nearest road is a matter of chance.
constexpr double kMatchableSigmaM = 25;

struct Candidate {
  RoadMatch match;
  double log_chance = 0;
  double log_fit = 0;
};

double sigma_along(const Belief& belief, const Vector2d& direction) {
  return std::sqrt(std::max(0.0, direction.dot(belief.covariance.topLeftCorner<2, 2>() * direction)));
}

std::optional<Candidate> consider(const Hypothesis& hypothesis, const RoadSegment& segment,
                                  double curvature) {
  // A car cuts the corner that the map draws sharp, so near a bend the line says less.
  constexpr double kStraightSigmaM = 0.4;
  constexpr double kSigmaPerRadM = 6;
  constexpr double kSigmaPerCurvatureM2 = 20;
  constexpr double kHeadingSigma = 0.2;
  constexpr double kBendForgiven = 0.8;
  constexpr double kCornerLengthM = 8;
  constexpr double kEndSigmaM = 2;
  constexpr double kWidestAngle = 70 * kDegree;
  constexpr double kSameRoadCosine = 0.85;
  const Belief& belief = hypothesis.belief;
  const double angle = wrap_angle(angle_of(belief.state.velocity().head<2>()) - angle_of(segment.direction));
  if (std::abs(angle) > kWidestAngle) return std::nullopt;
  const double along = segment.locate(belief.state.position).x();
  const double past_end = std::abs(along - std::clamp(along, 0.0, segment.length_m));
  const double end_sigma = std::hypot(kEndSigmaM, sigma_along(belief, segment.direction));
  if (past_end > 3 * end_sigma) return std::nullopt;

  const double turn_cosine = hypothesis.road ? hypothesis.road->direction.dot(segment.direction) : 0;
  Candidate candidate;
  candidate.match = {
      segment,
      kStraightSigmaM + kSigmaPerRadM * std::abs(angle) + kSigmaPerCurvatureM2 * curvature + 0.1 * past_end,
      turn_cosine < kSameRoadCosine};
  const double heading_sigma =
      std::hypot(kHeadingSigma + kCornerLengthM * curvature, belief.sigma(Slot::kAttitude + 2));
  candidate.log_chance = -0.5 * square(past_end / end_sigma) - 0.5 * square(angle / heading_sigma);
  // The wider sigma of a bend is no evidence against the road.
  candidate.log_chance += kBendForgiven * std::log1p(2 * kSigmaPerCurvatureM2 * curvature / kStraightSigmaM);
  if (segment.wrong_way) candidate.log_chance += kWrongWay;
  if (segment.service) candidate.log_chance += kServiceRoad;
  if (turn_cosine < -kSameRoadCosine) candidate.log_chance += kUTurn;
  if (!hypothesis.road && hypothesis.has_met_a_road) {
    candidate.log_chance += kEnterMap + (segment.off_ground ? kEnterOffGround : 0);
  }
  const double surprise = belief.surprise(map_edge(belief.state, candidate.match));
  candidate.log_fit = -0.5 * surprise - std::log(candidate.match.sigma_m);
  return surprise < 40 ? std::optional(candidate) : std::nullopt;
}

std::vector<const RoadSegment*> segments_in_reach(const Hypothesis& hypothesis, const RoadNetwork& network,
                                                  double driven_m) {
  constexpr double kSlackM = 10;
  const Geodetic& place = hypothesis.belief.state.position;
  const double doubt = 2.5 * hypothesis.belief.position_sigma() + kSlackM;
  if (!hypothesis.road) return network.near(place, doubt);
  const double to_end = hypothesis.road->length_m - hypothesis.road->locate(place).x();
  return network.reachable(*hypothesis.road, driven_m + doubt - to_end);
}

// The best few that are not the same stretch of one road.
std::vector<Candidate> candidates_for(const Hypothesis& hypothesis, const RoadNetwork& network,
                                      double driven_m, double curvature) {
  constexpr std::size_t kMost = 3;
  std::vector<Candidate> all;
  for (const RoadSegment* segment : segments_in_reach(hypothesis, network, driven_m)) {
    if (const auto candidate = consider(hypothesis, *segment, curvature)) all.push_back(*candidate);
  }
  std::stable_sort(all.begin(), all.end(), [](const Candidate& a, const Candidate& b) {
    return a.log_chance + a.log_fit > b.log_chance + b.log_fit;
  });
  std::vector<Candidate> best;
  for (const Candidate& candidate : all) {
    const RoadSegment& segment = candidate.match.segment;
    const bool is_repeat = std::any_of(best.begin(), best.end(), [&](const Candidate& other) {
      return other.match.segment.way_id == segment.way_id &&
             other.match.segment.direction.dot(segment.direction) > 0.9;
    });
    if (!is_repeat && best.size() < kMost) best.push_back(candidate);
  }
  return best;
}

}  // namespace

void match_roads(Hypotheses& hypotheses, const Step& step, const RoadNetwork& network, double driven_m,
                 double curvature) {
  Hypotheses children;
  for (auto& parent : hypotheses) {
    if (parent->belief.position_sigma() < kMatchableSigmaM) {
      for (const Candidate& candidate : candidates_for(*parent, network, driven_m, curvature)) {
        Hypothesis& child = *children.emplace_back(std::make_unique<Hypothesis>(*parent));
        child.choices.road = candidate.match;
        child.log_weight += candidate.log_chance + add_edge(child.belief, kMapEdge, step, child.choices);
        child.road = candidate.match.segment;
        child.has_met_a_road = true;
        child.off_road_m = 0;
      }
    }
    parent->log_weight += kOffRoad + (parent->road ? kLeaveMap : 0);
    parent->road.reset();
    parent->off_road_m += driven_m;
    // Only a drive's first metres may be anywhere: after them, finding a road is entering the map.
    if (parent->off_road_m > 3 * kRoadMatchEveryM) parent->has_met_a_road = true;
    children.push_back(std::move(parent));
  }
  hypotheses = std::move(children);
}

}  // namespace wayfix
