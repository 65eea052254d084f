#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/lane_belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// What a hypothesis made of one step.
struct Reading {
  Choices choices;
  NavState state;
  std::optional<std::int64_t> way_id;
  /// Set where the chain starts afresh: the belief before this node's own edges.
  std::shared_ptr<const Belief> prior;
  /// Set every few seconds: the belief after them, from which the noise is learnt.
  std::shared_ptr<const Belief> checkpoint = nullptr;
};

/// A hypothesis's past, newest first. Hypotheses share the part from before they split.
struct Trail {
  Reading reading;
  std::shared_ptr<Trail> before;
};

/// One account of the drive: which roads it took, how good its fixes were, and the Gaussian that follows.
struct Hypothesis {
  Belief belief;
  double log_weight = 0;
  /// A bounded vote that counts in the ranking but does not add up over time.
  double compass_vote = 0;
  /// Empty off the map.
  std::optional<RoadSegment> road;
  LaneBelief lane;
  bool has_met_a_road = false;
  double off_road_m = 0;
  /// The receiver's state at the last fix.
  int regime = 0;
  bool is_reflected = false;
  /// That fix's, along one axis; 0 before the first.
  double fix_sigma_m = 0;
  /// For how long fixes have come that it has not trusted.
  double refused_s = 0;
  /// Since the last fix or pose fix that it trusted, and since the last pose fix.
  double unaided_s = 1e9;
  double unvouched_s = 1e9;
  /// Fixes and pose fixes that it trusted, and the time since the first.
  std::int64_t trusted_fixes = 0;
  double anchored_s = 0;
  /// Of the last pose fixes' map, as `datum_sigma_after` has it.
  double datum_sigma_m = 0;
  /// With no motion sensor: it takes the vehicle to be standing.
  bool is_parked = false;
  /// Steps in a row whose pose fixes did not fit.
  int refused_pose_fixes = 0;
  /// Of the step in hand.
  Choices choices;
  std::shared_ptr<const Belief> prior;
  std::shared_ptr<Trail> trail;

  [[nodiscard]] double rank() const { return log_weight + compass_vote; }
  void enter(const RoadSegment& segment) {
    road = segment;
    has_met_a_road = true;
    off_road_m = 0;
  }
  /// Any road may be the next, at no cost.
  void forget_road() {
    road.reset();
    has_met_a_road = false;
    off_road_m = 0;
  }
};

using Hypotheses = std::vector<std::unique_ptr<Hypothesis>>;

/// Whether `worse` is on the same road and lies well inside what `better` allows, whatever their regimes.
bool covers(const Hypothesis& better, const Hypothesis& worse, const BeamModel& beam);

/// Sorts best first, merges those that have become alike, and keeps `most` and the best of each regime.
void prune(Hypotheses& hypotheses, std::size_t most, const BeamModel& beam);

/// The readings of the last `count` steps, oldest first.
std::vector<const Reading*> last_readings(const Hypothesis& hypothesis, std::size_t count);

}  // namespace wayfix
