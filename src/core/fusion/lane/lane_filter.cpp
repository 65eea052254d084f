#include "core/fusion/lane/lane_filter.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/lane/lane_moves.hpp"

namespace wayfix {
namespace {

/// What lies at a lane's side.
enum Border { kBetweenLanes, kRoadsEdge, kCentreLine, kBeyondEdge, kAmongOncoming, kBorders };

/// How often each is seen as none, solid and dashed, where some paint is seen: as the lane's own line, and as
/// the next one out, which traffic often hides. Lanes are parted by solid lines before junctions, edges are
/// dashed at side roads and in northern Europe, and kerbs and rails pass for solid lines.
constexpr std::array<std::array<float, 3>, kBorders> kSeenAsOwn{
    {{0.06, 0.14, 0.8}, {0.25, 0.6, 0.15}, {0.1, 0.5, 0.4}, {1, 1, 1}, {0.2, 0.5, 0.3}}};
constexpr std::array<std::array<float, 3>, kBorders> kSeenAsNext{
    {{0.5, 0.1, 0.4}, {0.5, 0.39, 0.11}, {0.5, 0.3, 0.2}, {0.74, 0.19, 0.07}, {0.55, 0.27, 0.18}}};

struct LaneFilterParameters {
  /// How well the mapped line follows the lanes, apart from the offset of the whole map.
  double mapping_sigma_m = 0.5;
  /// The middle of a wide road is harder to trace, by this for each lane.
  double mapping_per_lane_m = 0.15;
  /// That error holds from one traced node to the next few.
  double mapping_holds_m = 600;
  /// Of the place in a lane whose lines are not seen.
  double weave_sigma_m = 0.5;
  /// The fixes are one independent look at the driving side in this distance.
  double side_look_m = 600;
  /// The drive overrules the map's driving side from this probability on.
  float sure_of_side = 0.9;
  /// A lane is held through this much road without paint, as at a junction.
  double held_for_m = 40;
  /// The anchor is set anew if the lane's middle has moved by this many of its sigmas. Each time, the map
  /// counts as a new measurement.
  double moved_sigmas = 0.8;
  /// Or if its sigma has fallen by this factor.
  double sigma_factor = 1.4;
  /// An anchor with a larger sigma is not sure of its lane.
  double sharp_anchor_m = 2.5;
  /// A third of the receivers in towns have a bias of a lane or more that nothing but paint can show. So
  /// where a lane is first known, the bias gets twice its sigma more, up to this.
  double hidden_bias_m = 4;
  /// It does again after this far without a known lane.
  double checked_for_m = 1500;
  /// The fixes' errors have heavy tails across a street, so they vote with this many times their sigma.
  double vote_doubt = 1.5;
  /// A narrower measured width is of something else than a lane.
  float narrowest_m = 2.5;
  /// A wider one is of a lane and its shoulder.
  float widest_m = 4.2;
  /// What no model foresees, such as roadworks, leaves this share of doubt.
  float unforeseen = 0.01;
};
constexpr LaneFilterParameters kLaneFilter;

// Line 0 is the left edge of the lanes that go our way, and line `count` their right edge.
Border border_at(int line, const LaneState& state, const Carriageway& way) {
  if (line > 0 && line < state.count) return kBetweenLanes;
  const bool faces_oncoming = !way.one_way && (line <= 0) != state.left_hand;
  if (line == 0 || line == state.count) return faces_oncoming ? kCentreLine : kRoadsEdge;
  return faces_oncoming ? kAmongOncoming : kBeyondEdge;
}

double width_m_of(const RoadMatch& match) {
  const LaneSighting& sighting = match.lane.sighting;
  return sighting.has_paint() ? std::clamp(sighting.width_m, kLaneFilter.narrowest_m, kLaneFilter.widest_m)
                              : match.segment.carriageway.lane_width_m;
}

LaneOdds middles_m(const RoadMatch& match) {
  // One lane's width, in a guessed camera height, says as much of the others' as the map does.
  const double width_m = (width_m_of(match) + match.segment.carriageway.lane_width_m) / 2;
  LaneOdds middles;
  for (const LaneState& state : kLaneStates)
    middles[state.index()] = static_cast<float>(
        width_m * match.segment.carriageway.lane_left_of_line(state.count, state.lane, state.left_hand));
  return middles;
}

double mapping_sigma_m(const Carriageway& way) {
  return std::hypot(
      kLaneFilter.mapping_sigma_m + kLaneFilter.mapping_per_lane_m * std::max<int>(way.total, 2),
      way.shift_sigma * way.lane_width_m);
}

// By Student's distribution with five degrees of freedom.
LaneOdds vote_of_fixes(const RoadMatch& match, const LaneOdds& middles) {
  const LaneEvidence& evidence = match.lane;
  const bool has_paint = evidence.sighting.has_paint();
  const double variance = square(kLaneFilter.vote_doubt * evidence.fixes_sigma_m) +
                          square(kFittedParameters.road.map_offset_m) +
                          square(mapping_sigma_m(match.segment.carriageway)) +
                          (has_paint ? 0 : square(kLaneFilter.weave_sigma_m));
  const float middle_m = evidence.fixes_left_m - (has_paint ? evidence.sighting.left_m : 0);
  return (1 + (middles - middle_m).square() / static_cast<float>(5 * variance)).cube().inverse();
}

// Where only the road's class tells the count of lanes, or the paint contradicts the tags, a lane's number
// means no more than that count, so the probability is that of both.
LaneVerdict verdict_of(const LaneOdds& odds, const Carriageway& way, bool has_paint) {
  Eigen::Array<float, kMostLanes + 1, kMostLanes> by_count = decltype(by_count)::Zero();
  for (const LaneState& state : kLaneStates)
    by_count(state.is_oncoming() ? 0 : state.lane, state.count - 1) += odds[state.index()];
  LaneVerdict verdict;
  for (int lane = 0; lane <= kMostLanes; ++lane) {
    int likeliest = 0;
    const float with_count = by_count.row(lane).maxCoeff(&likeliest);
    verdict.counts[lane] = static_cast<std::uint8_t>(likeliest + 1);
    const bool is_count_a_guess = way.own > 0 ? likeliest + 1 != way.own : way.total == 0 && !has_paint;
    verdict.probabilities[lane] =
        (1 - kLaneFilter.unforeseen) * (is_count_a_guess ? with_count : by_count.row(lane).sum());
  }
  return verdict;
}

// On a side street, kerbs and parked cars pass for a solid line, and nothing says where the lanes would be.
bool shows_a_lane(const RoadMatch& match) {
  const Carriageway& way = match.segment.carriageway;
  if (way.kind <= RoadKind::kMain || way.total > 0) return match.lane.sighting.has_paint();
  return match.lane.sighting.has_both_lines();
}

// Returns true if the place across the road is measured from something new.
bool follow_anchor(const LaneOdds& odds, const LaneOdds& middles, std::optional<LaneAnchor>& anchor,
                   RoadMatch& match) {
  const LaneFilterParameters& model = kLaneFilter;
  if (anchor) {
    anchor->left_m += match.lane.sighting.crossed * width_m_of(match);
    anchor->unseen_m = shows_a_lane(match) ? 0 : anchor->unseen_m + match.driven_m;
  }
  if (!shows_a_lane(match)) {
    if (!anchor || (anchor->unseen_m < model.held_for_m && !match.is_new_road)) return false;
    anchor.reset();
    return true;
  }
  // The mean of two lanes is in neither. A far lane that is barely possible is left to the edge's heavy
  // tails.
  int likeliest = 0;
  odds.maxCoeff(&likeliest);
  const double left_m = middles[likeliest];
  const double sigma_m = std::hypot(
      mapping_sigma_m(match.segment.carriageway),
      std::sqrt(
          (odds *
           (middles - static_cast<float>(left_m)).square().min(static_cast<float>(square(width_m_of(match)))))
              .sum()));
  if (anchor && !match.is_new_road &&
      std::abs(left_m - anchor->left_m) < model.moved_sigmas * anchor->sigma_m &&
      sigma_m * model.sigma_factor > anchor->sigma_m)
    return false;
  anchor = {left_m, sigma_m, 0};
  return true;
}

}  // namespace

LaneOdds lane_likelihood(const RoadMatch& match) {
  constexpr int kHalf = LaneState::kPerSide;
  const LaneEvidence& evidence = match.lane;
  const Carriageway& way = match.segment.carriageway;
  LaneOdds likelihood = LaneOdds::Ones();
  for (int line = 0; line < LaneSighting::kLines; ++line) {
    if (evidence.looks[line] == 0) continue;
    const auto& seen_as =
        line == LaneSighting::kLeft || line == LaneSighting::kRight ? kSeenAsOwn : kSeenAsNext;
    std::array<float, kBorders> by_border{};
    for (int border = 0; border < kBorders; ++border)
      by_border[border] =
          std::pow(seen_as[border][static_cast<int>(evidence.sighting.lines[line])], evidence.looks[line]);
    for (const LaneState& state : kLaneStates)
      likelihood[state.index()] *= by_border[border_at(state.lane - 2 + line, state, way)];
  }
  if (way.one_way || !std::isfinite(evidence.fixes_sigma_m)) return likelihood;
  const LaneOdds votes = lane_prior(way) * vote_of_fixes(match, middles_m(match));
  const float left_over_right =
      std::pow(votes.tail<kHalf>().sum() / votes.head<kHalf>().sum(),
               static_cast<float>(std::min(1.0, match.driven_m / kLaneFilter.side_look_m)));
  likelihood.tail<kHalf>() *= std::sqrt(left_over_right);
  likelihood.head<kHalf>() /= std::sqrt(left_over_right);
  return likelihood;
}

double follow_lane(LaneOdds& odds, const RoadSegment* before, const RoadMatch& match) {
  if (odds.sum() == 0) odds = first_lane_odds(match.segment.carriageway);
  odds = LaneMoves(before, match).forward(odds) * lane_likelihood(match);
  const float likelihood = odds.sum();
  odds /= likelihood;
  return std::log(likelihood);
}

LaneLayout held_place(const LaneBelief& belief, const RoadSegment& segment, const LaneSighting& sighting) {
  if (!belief.anchor) return segment.lane;
  return {belief.anchor->left_m + (sighting.has_paint() ? sighting.left_m : 0), belief.anchor->sigma_m,
          sighting.has_paint() ? 0 : kLaneFilter.weave_sigma_m, kLaneFilter.mapping_holds_m};
}

void place_in_lane(const LaneOdds& odds, LaneBelief& belief, RoadMatch& match) {
  const LaneOdds middles = middles_m(match);
  LaneOdds voted = odds * vote_of_fixes(match, middles);
  voted /= voted.sum();
  const Carriageway& way = match.segment.carriageway;
  belief.verdict = verdict_of(voted, way, belief.anchor.has_value());
  const std::optional<LaneAnchor> before = belief.anchor;
  const bool is_anew = follow_anchor(voted, middles, belief.anchor, match);
  belief.held_m = belief.anchor ? belief.held_m + match.driven_m : 0;
  const bool is_checked = belief.anchor && belief.anchor->sigma_m < kLaneFilter.sharp_anchor_m &&
                          std::isfinite(match.lane.fixes_sigma_m);
  belief.unchecked_m += match.driven_m;
  const bool is_first = is_checked && std::exchange(belief.unchecked_m, 0) > kLaneFilter.checked_for_m;
  match.revised_m = is_first && !match.lane.has_pose_fixes
                        ? std::min<double>(2 * match.lane.fixes_sigma_m, kLaneFilter.hidden_bias_m)
                        : 0;
  match.place = held_place(belief, match.segment, match.lane.sighting);
  if (is_anew) match.place.kept_for_m = 0;
  const float left_hand = odds.tail<LaneState::kPerSide>().sum() / odds.sum();
  if (!belief.anchor && (way.keeps_left ? 1 - left_hand : left_hand) > kLaneFilter.sure_of_side)
    match.place.centre_m = 2 * way.shift * way.lane_width_m - match.place.centre_m;
  if (!belief.anchor) return;
  belief.anchor->way_id = match.segment.way_id;
  // On one way, a middle that has moved is a change of mind. On another it is a new measurement.
  if (!is_anew || !before || belief.anchor->sigma_m > kLaneFilter.sharp_anchor_m || match.is_new_road ||
      before->way_id != match.segment.way_id)
    return;
  match.revised_m = std::hypot(match.revised_m, belief.anchor->left_m - before->left_m -
                                                    match.lane.sighting.crossed * width_m_of(match));
}

void tell_lane(const LaneVerdict& verdict, Estimate& estimate) {
  const auto lane = std::max_element(verdict.probabilities.begin(), verdict.probabilities.end()) -
                    verdict.probabilities.begin();
  if (lane == 0 || estimate.status == Status::kSearching) return;
  estimate.lane = static_cast<int>(lane);
  estimate.lanes = verdict.counts[lane];
  estimate.lane_probability = verdict.probabilities[lane];
}

}  // namespace wayfix
