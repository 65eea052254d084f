#include "core/fusion/hypothesis_tracker.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/gnss_edge.hpp"
#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/filter/standstill.hpp"
#include "core/fusion/gnss/gnss_screening.hpp"
#include "core/fusion/map/road_matching.hpp"
#include "core/fusion/smoother/noise_learning.hpp"

namespace wayfix {
namespace {

struct TrackerParameters {
  /// Five minutes of steps can be run again; older ones are settled this many at a time.
  std::size_t recent_steps = 1500;
  std::size_t settled_at_once = 250;
  /// Heading and mounting take a few hundred metres to sort out; the roads need far fewer hypotheses.
  double narrowest_beam = 32;
  double widest_beam = 400;
  double narrowing_m = 300;
  /// The log-chance of each metre in reverse. It tells forward from backward, which motion alone cannot.
  double reversing_per_m = -0.3;
  /// The squared distance in sigmas, over six rows, past which a pose fix is of a look-alike, and its score.
  double worst_pose_surprise = 80;
  double log_density_of_look_alike = -40;
  /// The roads that are held around the best hypothesis: as far as any other can match one.
  double covered_m = 200;
  /// Slower than this a velocity has no direction to hold against a road's.
  double has_course_m_s = 1;
  /// With no motion sensor a path's curvature is not seen in time; this is that of a wide bend, in rad/m.
  double unseen_curvature = 0.02;
  /// With the receiver's noise this many times what was assumed, good fixes were taken for false ones.
  double outgrown_factor = 2;
  /// Later on, the position has followed fixes that were worse than it knew, and takes this share of the
  /// difference.
  double hindsight_doubt = 1;
};
constexpr TrackerParameters kTracker;

std::size_t beam_width(double started_m) {
  return static_cast<std::size_t>(kTracker.narrowest_beam +
                                  kTracker.widest_beam * std::exp(-started_m / kTracker.narrowing_m));
}

double turn_of(const NavState& state, const Step& step) {
  if (step.odometry) return (state.R_enu_body * log_rotation(step.odometry->T_before_after.rotation)).z();
  return step.imu.measured ? (state.R_enu_body * gyro_turn(state, step).turn).z() : 0;
}

// More variance of the position, and as much of the receiver's bias the other way: their sum is as well known
// as before.
void share_receivers_error(Belief& belief, double variance_m2) {
  for (int i = 0; i < 2; ++i) {
    const StateVector direction = StateVector::Unit(kP + i) - StateVector::Unit(Slot::kGnssBias + i);
    belief.covariance += variance_m2 * direction * direction.transpose();
  }
}

void weigh_pose_fixes(Hypothesis& hypothesis, const Step& step) {
  Belief& belief = hypothesis.belief;
  double surprise = 0;
  for (const Measurement& row : pose_fix_edges(belief.state, step.pose_edges.back()))
    surprise += belief.surprise(row);
  if (!(surprise < kTracker.worst_pose_surprise)) {
    ++hypothesis.refused_pose_fixes;
    hypothesis.log_weight += kTracker.log_density_of_look_alike;
    return;
  }
  hypothesis.choices.trusts_pose_fixes = true;
  hypothesis.log_weight += add_edge(belief, kPoseFixEdge, step, hypothesis.choices);
  hypothesis.refused_pose_fixes = 0;
  hypothesis.trusted_fixes += std::ssize(step.pose_edges);
  hypothesis.unaided_s = hypothesis.discord_s = 0;
}

}  // namespace

HypothesisTracker::HypothesisTracker(std::shared_ptr<RoadSource> roads, bool keep_history, bool tells_lanes)
    : network_(std::move(roads)), keep_history_(keep_history) {
  if (tells_lanes) lanes_.emplace();
}

void HypothesisTracker::move(const Step& step) {
  started_s_ += step.duration_s;
  unlearnt_s_ += step.duration_s;
  for (const auto& hypothesis : hypotheses_) {
    Belief& belief = hypothesis->belief;
    if (!step.is_blind() || step.is_unguided) hypothesis->is_parked = false;
    if (!hypothesis->prior)
      belief.predict(
          propagate(belief.state, step, hypothesis->choices.standing && is_at_rest(*hypothesis, step)));
    hypothesis->choices = {};
    hypothesis->unaided_s += step.duration_s;
    if (hypothesis->trusted_fixes > 0) hypothesis->anchored_s += step.duration_s;
    if (step.is_unguided && hypothesis->unaided_s > kGuidingFixIntervalS) hypothesis->forget_road();
    hypothesis->log_weight += add_edge(belief, kMotionEdge, step, hypothesis->choices);
    if (!step.is_blind())
      hypothesis->log_weight += kTracker.reversing_per_m * step.duration_s *
                                std::max(0.0, -belief.state.velocity().dot(belief.state.forward()));
  }
  weigh_standstill(hypotheses_, step);
}

void HypothesisTracker::consult_roads(const Step& step) {
  const NavState& best = hypotheses_.front()->belief.state;
  const double speed = best.velocity().norm();
  started_m_ += speed * step.duration_s;
  unmatched_m_ += speed * step.duration_s;
  const double turn_rad = turn_of(best, step);
  turned_rad_ += turn_rad;
  if (lanes_ && network_.has_source()) lanes_->follow(step, *hypotheses_.front(), turn_rad);
  if (!anchored_ || !network_.has_source() || unmatched_m_ < kRoadMatchEveryM ||
      speed < kTracker.has_course_m_s)
    return;
  if (step.is_unguided && !step.gnss) return;
  network_.cover(best.position, kTracker.covered_m);
  network_.look_ahead(best.position, best.velocity().head<2>());
  match_roads(
      hypotheses_, step, network_,
      {unmatched_m_, step.senses_motion() ? std::abs(turned_rad_) / unmatched_m_ : kTracker.unseen_curvature,
       step.senses_motion() ? seen_over_stated_ : 0,
       lanes_ ? std::optional(lanes_->take(unmatched_m_)) : std::nullopt});
  unmatched_m_ = 0;
  turned_rad_ = 0;
}

void HypothesisTracker::explain(const Step& step) {
  if (anchored_ && !step.pose_edges.empty()) {
    for (const auto& hypothesis : hypotheses_) weigh_pose_fixes(*hypothesis, step);
  }
  if (anchored_ && step.gnss) {
    const GnssErrors errors = gnss_errors(step);
    const double doubt_m2 =
        kTracker.hindsight_doubt *
        (square(errors.bias_m) - square(std::exchange(bias_m_, errors.bias_m).value_or(errors.bias_m)));
    if (step.gnss->seen_sigma_m > step.gnss->sigma_m && doubt_m2 > 0) {
      for (const auto& hypothesis : hypotheses_) share_receivers_error(hypothesis->belief, doubt_m2);
    }
    seen_over_stated_ = step.gnss->seen_sigma_m / step.gnss->sigma_m;
    screen_fix(hypotheses_, step);
  }
  if (anchored_ && step.gnss && step.is_blind() && !step.is_unguided && !step.wheel_speed_m_s)
    split_over_parking(hypotheses_, *step.gnss);
  prune(hypotheses_, beam_width(started_m_));
  if (hypotheses_.empty()) return;
  consult_roads(step);
  if (unmatched_m_ == 0) prune(hypotheses_, beam_width(started_m_));
  for (const auto& h : hypotheses_) {
    Reading reading{h->choices, h->belief.state, h->road ? std::optional(h->road->way_id) : std::nullopt,
                    std::move(h->prior)};
    h->trail = std::make_shared<Trail>(Trail{std::move(reading), std::move(h->trail)});
    h->prior = nullptr;
  }
  keep_checkpoints();
}

void HypothesisTracker::keep_checkpoints() {
  const NoiseLearning& learning = kNoiseLearning;
  if (unlearnt_s_ < (started_s_ < learning.start_s ? learning.every_at_start_s : learning.every_s)) return;
  unlearnt_s_ = 0;
  for (const auto& h : hypotheses_) h->trail->reading.checkpoint = std::make_shared<Belief>(h->belief);
}

void HypothesisTracker::advance(Step step, const Compass& compass) {
  step.noise = noise_;
  recent_.push_back(step);
  if (hypotheses_.empty()) return;
  move(step);
  for (const auto& h : hypotheses_)
    h->compass_vote = anchored_ ? compass.vote(h->belief.state.R_enu_body) : 0;
  explain(step);
  if (anchored_ && !hypotheses_.empty() && hypotheses_.front()->trail->reading.checkpoint)
    noise_ = learn_noise(recent_, *hypotheses_.front(), noise_);
  if (recent_.size() >= kTracker.recent_steps + kTracker.settled_at_once) settle(kTracker.settled_at_once);
}

bool HypothesisTracker::has_outgrown_start() const {
  const auto has_fix = [](const Step& step) { return step.gnss.has_value(); };
  const auto first = std::find_if(recent_.begin(), recent_.end(), has_fix);
  if (first == recent_.end() || !recent_.back().gnss) return false;
  Step revised = *first;
  revised.noise = noise_;
  if (is_code_solution(revised.gnss.value()))
    revised.gnss.value().seen_sigma_m = recent_.back().gnss.value().seen_sigma_m;
  const GnssErrors then = gnss_errors(*first);
  const GnssErrors now = gnss_errors(revised);
  return std::max({now.scatter_m / then.scatter_m, now.wander_m / then.wander_m,
                   now.drift_m_s / then.drift_m_s}) > kTracker.outgrown_factor;
}

void HypothesisTracker::revise_steps(const Receiver& receiver) {
  for (Step& step : recent_) {
    step.noise = noise_;
    if (step.gnss) receiver.revise(*step.gnss);
  }
}

void HypothesisTracker::drop_odometry(double seconds) {
  for (Step& step : recent_) {
    if (to_seconds(recent_.back().timestamp_ns - step.timestamp_ns) <= seconds) step.odometry.reset();
  }
}

bool HypothesisTracker::set_aside_stale() {
  return set_aside_stale_fixes(recent_);
}

void HypothesisTracker::settle(std::size_t count) {
  if (keep_history_ && !hypotheses_.empty()) {
    const std::vector<const Reading*> readings = last_readings(*hypotheses_.front(), recent_.size());
    for (std::size_t i = 0; i < count; ++i) {
      graph_.push_back({recent_[i], *readings[i], anchored_});
      graph_.back().reading.checkpoint = nullptr;
    }
  }
  recent_.erase(recent_.begin(), recent_.begin() + static_cast<std::ptrdiff_t>(count));
  for (const auto& hypothesis : hypotheses_) {
    std::shared_ptr<Trail>* link = &hypothesis->trail;
    for (std::size_t i = 0; i < recent_.size() && *link; ++i) link = &(*link)->before;
    link->reset();
  }
}

void HypothesisTracker::rewind_to(std::size_t first) {
  settle(first);
  hypotheses_.clear();
}

void HypothesisTracker::restart(Hypotheses seeds, bool anchored, const Compass& compass) {
  hypotheses_ = std::move(seeds);
  anchored_ = anchored;
  started_m_ = started_s_ = unlearnt_s_ = 0;
  unmatched_m_ = 0;
  turned_rad_ = 0;
  bias_m_.reset();
  if (lanes_) lanes_.emplace();
  for (const Step& step : recent_) {
    move(step);
    // The compass knows the present heading only.
    if (anchored_ && &step == &recent_.back()) {
      for (const auto& h : hypotheses_) h->compass_vote = compass.vote(h->belief.state.R_enu_body);
    }
    explain(step);
  }
}

std::deque<GraphNode> HypothesisTracker::finish() {
  rewind_to(recent_.size());
  return std::move(graph_);
}

}  // namespace wayfix
