#include "core/fusion/lane/lane_moves.hpp"

#include <algorithm>

namespace wayfix {
namespace {

using CountOdds = Eigen::Array<float, kMostLanes, 1>;

struct LaneMoveParameters {
  /// A count of lanes is this many times less likely for each lane by which it differs from the tag: tags are
  /// out of date, and turning lanes begin away from the way's end.
  float wrong_tag = 0.06;
  /// The chance that the boxes of the driving side are wrong, as they are near a border.
  float wrong_side = 0.02;
  /// And that a tag of it is.
  float wrong_side_tag = 1e-4;
  /// The share of time in an oncoming lane.
  float overtaking = 0.003;
  /// The count stays as it was where a road goes on with tags that do not say otherwise.
  float same_count = 0.85;
  /// A lane opens or ends on the side that turn:lanes implies.
  float implied_side = 0.93;
  /// A branch is taken from a lane that does not lead there.
  float wrong_lane_at_fork = 0.03;
  /// A turn is, which happens more often, at a town's speed.
  float wrong_lane_at_turn = 0.2;
  /// A lane's traffic merges where it ends.
  float merging = 0.5;
  /// After a turn, a lane other than the nearest.
  float wide_turn = 0.35;
  /// The cosine below which a change of way is a turn.
  double turn_cosine = 0.7;

  /// A line that the camera saw crossed is a change of lane and no error.
  float crossing_holds = 0.97;
  /// So is a swerve of the gyro or the fixes.
  float swerve_holds = 0.85;
  /// A line is crossed into a lane that was not known to be there.
  float unknown_lane = 0.1;
  /// Drivers change lanes about once in 700 m, so to each side once in this.
  double any_change_m = 1'400;
  /// The distance between those that a gyro misses.
  double unfelt_change_m = 3'000;
  /// And between those that a camera misses.
  double unseen_change_m = 15'000;
  /// The distance between changes of the count that the map lacks.
  double unmapped_change_m = 1'500;
  /// The driving side changes only at a few borders.
  double border_m = 1e6;
};
constexpr LaneMoveParameters kLaneMoves;

// By class, for a road whose tags do not count its lanes. Of the two-way main roads that do have a count, a
// third have more than one lane each way.
CountOdds usual_counts(const Carriageway& way) {
  constexpr float kRare = 1e-3;
  if (way.kind == RoadKind::kMotorway)
    return way.one_way ? CountOdds{0.05, 0.42, 0.3, 0.14, 0.06, 0.02, 0.01}
                       : CountOdds{0.55, 0.36, 0.08, 0.01, kRare, kRare, kRare};
  if (way.kind == RoadKind::kMain)
    return way.one_way ? CountOdds{0.38, 0.36, 0.18, 0.06, 0.02, kRare, kRare}
                       : CountOdds{0.6, 0.32, 0.07, 0.01, kRare, kRare, kRare};
  return way.one_way ? CountOdds{0.82, 0.14, 0.03, 0.01, kRare, kRare, kRare}
                     : CountOdds{0.95, 0.04, 0.01, kRare, kRare, kRare, kRare};
}

CountOdds count_prior(const Carriageway& way) {
  if (way.own == 0 && way.total == 0) return usual_counts(way) / usual_counts(way).sum();
  const int fewest = std::min<int>(kMostLanes, way.own > 0 ? way.own : way.total / 2);
  const int most = way.own > 0 ? fewest : std::min(kMostLanes, fewest + 1);
  CountOdds odds = CountOdds::Ones();
  for (int count = most + 1; count <= kMostLanes; ++count)
    odds[count - 1] = odds[count - 2] * kLaneMoves.wrong_tag;
  for (int count = fewest - 1; count >= 1; --count) odds[count - 1] = odds[count] * kLaneMoves.wrong_tag;
  return odds / odds.sum();
}

bool may_be_in(const LaneState& state, const Carriageway& way) {
  return state.is_possible() && !(way.one_way && state.is_oncoming());
}

// Each stage below calls flow(to, share) for every state that can follow `from`.

class TurnStage {
 public:
  TurnStage(const Carriageway& before, const Carriageway& after, bool turns_left)
      : before_(before), turns_left_(turns_left), entry_(lane_prior(after)) {
    for (const LaneState& state : kLaneStates) {
      const float others = static_cast<float>(state.count - 1) * kLaneMoves.wide_turn;
      entry_[state.index()] *=
          static_cast<float>(state.count) * (is_inner(state, 1) ? 1 : kLaneMoves.wide_turn) / (1 + others);
    }
  }

  template <class Flow>
  void operator()(const LaneState& from, const Flow& flow) const {
    const int turning = std::max<int>(1, turns_left_ ? before_.ending_left : before_.ending_right);
    const float share = is_inner(from, turning) ? 1 : kLaneMoves.wrong_lane_at_turn;
    for (const LaneState& to : kLaneStates) {
      if (to.left_hand == from.left_hand) flow(to, share * entry_[to.index()]);
    }
  }

 private:
  [[nodiscard]] bool is_inner(const LaneState& state, int lanes) const {
    return turns_left_ ? state.lane <= lanes : state.lane > state.count - lanes;
  }

  const Carriageway& before_;
  bool turns_left_;
  LaneOdds entry_;
};

// The vehicle keeps its lane, as counted from the left or from the right.
class OnwardStage {
 public:
  OnwardStage(const Carriageway& before, const Carriageway& after)
      : before_(before), after_(after), counts_(count_prior(after)) {
    const bool is_alike = after.own == before.own || (after.own == 0 && after.total == 0);
    if (is_alike && after.kind == before.kind && after.one_way == before.one_way)
      same_count_ = kLaneMoves.same_count;
  }

  template <class Flow>
  void operator()(const LaneState& from, const Flow& flow) const {
    const float off_the_edge =
        after_.branch != Carriageway::kNoBranch ? kLaneMoves.wrong_lane_at_fork : kLaneMoves.merging;
    for (int count = 1; count <= kMostLanes; ++count) {
      const float share = (1 - same_count_) * counts_[count - 1] + (count == from.count ? same_count_ : 0);
      if (from.is_oncoming() && !after_.one_way) {
        flow({from.left_hand, count, from.left_hand ? count + 1 : 0}, share);
        continue;
      }
      const float from_left = counted_from_left(count - from.count);
      for (const auto& [lane, part] :
           {std::pair(from.lane, from_left), std::pair(from.lane + count - from.count, 1 - from_left)}) {
        const int nearest = std::clamp(lane, 1, count);
        flow({from.left_hand, count, nearest}, share * part * (nearest == lane ? 1 : off_the_edge));
      }
    }
  }

 private:
  // The probability that the left edge goes on, so that the lanes are gained or lost on the right.
  [[nodiscard]] float counted_from_left(int gained) const {
    const int at_right = (after_.ending_right - before_.ending_right) * gained;
    const int at_left = (after_.ending_left - before_.ending_left) * gained;
    if (after_.branch != Carriageway::kNoBranch) return after_.branch == Carriageway::kLeftBranch ? 1 : 0;
    if (at_left == at_right) return 0.5F;
    return at_right > at_left ? kLaneMoves.implied_side : 1 - kLaneMoves.implied_side;
  }

  const Carriageway& before_;
  const Carriageway& after_;
  CountOdds counts_;
  float same_count_ = 0;
};

// `step` is -1 to the left and 1 to the right.
struct ChangeStage {
  const Carriageway& way;
  int step;
  float holds;

  template <class Flow>
  void operator()(const LaneState& from, const Flow& flow) const {
    flow(from, 1 - holds);
    const LaneState to{from.left_hand, from.count, from.lane + step};
    const LaneState widened{from.left_hand, from.count + 1, step < 0 ? 1 : from.count + 1};
    // With one lane each way, the oncoming one is the only place to overtake.
    if (may_be_in(to, way))
      flow(to, holds * (to.is_oncoming() && from.count > 1 ? kLaneMoves.unknown_lane : 1));
    if (to.is_oncoming() && !from.is_oncoming() && widened.is_possible())
      flow(widened, holds * kLaneMoves.unknown_lane / 2);
  }
};

// Its rates are in balance with the prior, to which it leads back.
class DriftStage {
 public:
  explicit DriftStage(const RoadMatch& match) : way_(match.segment.carriageway), counts_(count_prior(way_)) {
    const LaneMoveParameters& model = kLaneMoves;
    const double unnoticed_m = match.lane.sighting.has_both_lines() ? model.unseen_change_m
                               : match.lane.senses_turns            ? model.unfelt_change_m
                                                                    : model.any_change_m;
    // Several kinds of flow leave a state, and together they must stay below 1.
    const auto chance = [&](double every_m) {
      return static_cast<float>(std::min(0.15, match.driven_m / every_m));
    };
    change_ = chance(unnoticed_m);
    recount_ = chance(2 * model.unmapped_change_m);
    border_ = chance(model.border_m);
  }

  template <class Flow>
  void operator()(const LaneState& from, const Flow& flow) const {
    float stays = 1;
    const auto leave = [&](const LaneState& to, float share) {
      if (!may_be_in(to, way_)) return;
      flow(to, share);
      stays -= share;
    };
    for (const int step : {-1, 1}) {
      const LaneState beside{from.left_hand, from.count, from.lane + step};
      // Nobody stays in an oncoming lane for long.
      leave(beside, from.is_oncoming() ? std::min(0.5F, 50 * recount_)
                                       : change_ * (beside.is_oncoming() ? kLaneMoves.unknown_lane : 1));
      const int count = from.count + step;
      if (from.is_oncoming() || count < 1 || count > kMostLanes) continue;
      const float share = recount_ * std::min(1.0F, counts_[count - 1] / counts_[from.count - 1]);
      for (const int lane : {from.lane, from.lane + step})
        leave({from.left_hand, count, std::clamp(lane, 1, count)}, share);
    }
    if (!from.is_oncoming()) leave({!from.left_hand, from.count, from.lane}, border_);
    flow(from, stays);
  }

 private:
  const Carriageway& way_;
  CountOdds counts_;
  float change_ = 0;
  float recount_ = 0;
  float border_ = 0;
};

template <class Stage>
LaneOdds through(const Stage& stage, const LaneOdds& given, bool is_forward) {
  constexpr float kNegligible = 1e-12;
  LaneOdds result = LaneOdds::Zero();
  for (int index = 0; index < LaneOdds::SizeAtCompileTime; ++index) {
    if (!is_forward) {
      stage(kLaneStates[index],
            [&](const LaneState& to, float share) { result[index] += share * given[to.index()]; });
    } else if (given[index] > kNegligible) {
      stage(kLaneStates[index],
            [&](const LaneState& to, float share) { result[to.index()] += share * given[index]; });
    }
  }
  return result;
}

// From off the map only the driving side is kept.
LaneOdds entered(const RoadSegment* before, const RoadSegment& after, const LaneOdds& given,
                 bool is_forward) {
  constexpr int kHalf = LaneState::kPerSide;
  if (before == nullptr) {
    const LaneOdds prior = lane_prior(after.carriageway);
    LaneOdds result;
    for (const int first : {0, kHalf}) {
      if (is_forward) {
        result.segment<kHalf>(first) = prior.segment<kHalf>(first) * given.segment<kHalf>(first).sum();
      } else {
        result.segment<kHalf>(first).setConstant((prior * given).segment<kHalf>(first).sum());
      }
    }
    return result;
  }
  const double cosine = before->direction.dot(after.direction);
  if (cosine < kLaneMoves.turn_cosine && (before->way_id != after.way_id || cosine < -kLaneMoves.turn_cosine))
    return through(TurnStage(before->carriageway, after.carriageway,
                             left_of(before->direction).dot(after.direction) > 0),
                   given, is_forward);
  Carriageway unbranched = before->carriageway;
  unbranched.branch = Carriageway::kNoBranch;
  if (before->way_id == after.way_id || unbranched == after.carriageway) return given;
  return through(OnwardStage(before->carriageway, after.carriageway), given, is_forward);
}

LaneOdds changed(const RoadMatch& match, LaneOdds odds, bool is_forward) {
  const int seen = match.lane.sighting.crossed;
  const int leftwards = seen != 0 ? seen : match.lane.swerves;
  const ChangeStage stage{match.segment.carriageway, leftwards > 0 ? -1 : 1,
                          seen != 0 ? kLaneMoves.crossing_holds : kLaneMoves.swerve_holds};
  for (int i = 0; i < std::abs(leftwards); ++i) odds = through(stage, odds, is_forward);
  return odds;
}

}  // namespace

LaneOdds lane_prior(const Carriageway& way) {
  const CountOdds counts = count_prior(way);
  const float oncoming = way.one_way ? 0 : kLaneMoves.overtaking;
  LaneOdds odds;
  for (const LaneState& state : kLaneStates)
    odds[state.index()] = counts[state.count - 1] *
                          (state.is_oncoming() ? oncoming : (1 - oncoming) / static_cast<float>(state.count));
  return odds;
}

LaneOdds first_lane_odds(const Carriageway& way) {
  const float wrong = way.side_is_tagged ? kLaneMoves.wrong_side_tag : kLaneMoves.wrong_side;
  LaneOdds odds = lane_prior(way);
  odds.head<LaneState::kPerSide>() *= way.keeps_left ? wrong : 1 - wrong;
  odds.tail<LaneState::kPerSide>() *= way.keeps_left ? 1 - wrong : wrong;
  return odds;
}

LaneOdds LaneMoves::forward(const LaneOdds& odds) const {
  return through(DriftStage(match_), changed(match_, entered(before_, match_.segment, odds, true), true),
                 true);
}

LaneOdds LaneMoves::backward(const LaneOdds& likelihood) const {
  return entered(before_, match_.segment,
                 changed(match_, through(DriftStage(match_), likelihood, false), false), false);
}

}  // namespace wayfix
