#include "core/fusion/hypothesis_tracker.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/compass.hpp"
#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/filter/standstill.hpp"
#include "core/fusion/gnss/gnss_screening.hpp"
#include "core/fusion/map/road_carrying.hpp"
#include "core/fusion/map/road_matching.hpp"
#include "core/fusion/smoother/noise_learning.hpp"

namespace wayfix {
namespace {

struct TrackerParameters {
  /// Five minutes of steps can be run again.
  std::size_t recent_steps = 1500;
  /// Older ones are settled this many at a time.
  std::size_t settled_at_once = 250;
  /// A start's headings and mountings need this many more hypotheses than the roads do.
  double start_beam = 400;
  /// The cameras leave only the heading open.
  double camera_start_beam = 24;
  /// They take a few hundred metres to sort out.
  double narrowing_m = 300;
  /// The log-chance of each metre in reverse. It tells forward from backward, which motion alone cannot.
  double reversing_per_m = -0.3;
  /// The chi-squared, over six rows, past which a pose fix is of a look-alike.
  double pose_gate = 80;
  /// The log-likelihood of such a fix.
  double look_alike = -40;
  /// The mean length of a road that the map lacks.
  double unmapped_m = 300;
  /// The roads that are held around the best hypothesis: as far as any other can match one.
  double covered_m = 200;
  /// A start predicts nothing until two fixes have given it a velocity.
  double starting_s = 1.5;
  /// A pose fix vouches for the odometry for about as long as a place map's gaps last.
  double vouched_s = 10;
};
constexpr TrackerParameters kTracker;

// To the left, over a step that began with this velocity.
double turn_of(const NavState& state, const Step& step, const Vector2d& velocity) {
  if (step.odometry) return (state.R_enu_body * log_rotation(step.odometry->T_before_after.rotation)).z();
  if (step.imu->measured) return (state.R_enu_body * gyro_turn(state, step).turn).z();
  const Vector2d now = state.velocity().head<2>();
  return std::min(now.norm(), velocity.norm()) > kHasCourseMps
             ? wrap_angle(angle_of(now) - angle_of(velocity))
             : 0;
}

void weigh_pose_fixes(Hypothesis& hypothesis, const Step& step) {
  Belief& belief = hypothesis.belief;
  double chi_squared = 0;
  for (const Measurement& row : pose_fix_edges(belief.state, step.pose_edges.back()))
    chi_squared += belief.chi_squared(row);
  if (!(chi_squared < kTracker.pose_gate)) {
    ++hypothesis.refused_pose_fixes;
    hypothesis.log_weight += kTracker.look_alike;
    return;
  }
  hypothesis.choices.trusts_pose_fixes = true;
  hypothesis.log_weight += add_edge(belief, kPoseFixEdge, step, hypothesis.choices);
  hypothesis.refused_pose_fixes = 0;
  hypothesis.trusted_fixes += std::ssize(step.pose_edges);
  hypothesis.unaided_s = hypothesis.refused_s = hypothesis.unvouched_s = 0;
}

}  // namespace

HypothesisTracker::HypothesisTracker(std::shared_ptr<RoadSource> roads, bool keep_history, bool tells_lanes)
    : network_(std::move(roads)), keep_history_(keep_history) {
  if (tells_lanes) lanes_.emplace();
}

void HypothesisTracker::move(const Step& step) {
  unlearnt_s_ += step.duration_s;
  for (const auto& hypothesis : hypotheses_) {
    hypothesis->is_parked = hypothesis->is_parked && step.coasts() && !step.is_gap();
    hypothesis->unaided_s += step.duration_s;
    hypothesis->unvouched_s += step.duration_s;
    if (hypothesis->trusted_fixes > 0) hypothesis->anchored_s += step.duration_s;
  }
  const bool is_carried =
      step.is_gap() && step.gnss && anchored_ && network_.has_source() && !hypotheses_.front()->prior;
  Hypotheses carried = is_carried ? carry_along_roads(hypotheses_, step, network_) : Hypotheses();
  double misfit = HUGE_VAL;
  for (const auto& hypothesis : hypotheses_) {
    Belief& belief = hypothesis->belief;
    const Geodetic from = belief.state.position;
    if (!hypothesis->prior)
      belief.predict(propagate(belief, step, hypothesis->choices.standing && is_at_rest(*hypothesis, step)));
    hypothesis->choices = {};
    if (is_carried) {
      // Going straight on through a gap is driving off the map, whose holes are short.
      const RoadModel& model = step.parameters->road;
      const double straight_m = enu_offset(from, step.gnss.value().fix.position).head<2>().norm();
      hypothesis->log_weight -= (hypothesis->road || !hypothesis->has_met_a_road ? model.leaving_cost : 0) +
                                straight_m / kTracker.unmapped_m;
      hypothesis->has_met_a_road = true;
    }
    if (step.is_gap()) hypothesis->road.reset();
    const double fit = kMotionEdge.is_chosen(step, hypothesis->choices)
                           ? add_edge(belief, kMotionEdge, step, hypothesis->choices)
                           : 0;
    hypothesis->log_weight += fit;
    misfit = std::min(misfit, -fit);
    if (step.field_microtesla && anchored_ && belief.has_attitude())
      hypothesis->compass_vote = compass_vote(belief.state.R_enu_body, *step.field_microtesla);
    if (!step.coasts())
      hypothesis->log_weight += kTracker.reversing_per_m * step.duration_s *
                                std::max(0.0, -belief.state.velocity().dot(belief.state.forward()));
  }
  std::move(carried.begin(), carried.end(), std::back_inserter(hypotheses_));
  weigh_standstill(hypotheses_, step);
  const IntegrityModel& limits = step.parameters->integrity;
  const bool is_loose =
      step.imu->measured && std::max({step.noise[Noise::kAccelerometer], step.noise[Noise::kGyro],
                                      step.noise[Noise::kSlip]}) > limits.loose_noise;
  strain_ +=
      std::max(0.0, misfit - limits.allowed_misfit) + (is_loose ? limits.loose_per_s * step.duration_s : 0);
}

void HypothesisTracker::consult_roads(Step& step) {
  const NavState& best = hypotheses_.front()->belief.state;
  const double speed = best.velocity().norm();
  started_m_ += speed * step.duration_s;
  unmatched_m_ += speed * step.duration_s;
  const double turn_rad = turn_of(best, step, std::exchange(velocity_, best.velocity().head<2>()));
  turned_rad_ += turn_rad;
  if (!network_.has_source()) return;
  if (lanes_) {
    const NoticedChange swerve = lanes_->follow(step, *hypotheses_.front(), turn_rad);
    if (swerve.side != 0) step.lane_change = swerve;
  }
  if (!anchored_ || (!step.is_gap() && (unmatched_m_ < kRoadMatchEveryM || speed < kHasCourseMps))) return;
  network_.cover(best.position, kTracker.covered_m);
  network_.look_ahead(best.position, best.velocity().head<2>());
  match_roads(hypotheses_, step, network_,
              {unmatched_m_, std::abs(turned_rad_) / std::max(unmatched_m_, kRoadMatchEveryM),
               lanes_ ? std::optional(lanes_->take(unmatched_m_)) : std::nullopt});
  unmatched_m_ = 0;
  turned_rad_ = 0;
}

std::optional<double> HypothesisTracker::explain(Step& step) {
  const BeamModel& beam = step.parameters->beam;
  const double start_width = !hypotheses_.front()->belief.has_attitude() ? 0
                             : step.odometry->velocity_body              ? kTracker.camera_start_beam
                                                                         : kTracker.start_beam;
  const auto width =
      static_cast<std::size_t>(beam.width + start_width * std::exp(-started_m_ / kTracker.narrowing_m));
  step.lane_change = {step.lane ? std::clamp(step.lane->crossed, -1, 1) : 0};
  if (anchored_ && !step.pose_edges.empty()) {
    for (const auto& hypothesis : hypotheses_) weigh_pose_fixes(*hypothesis, step);
  }
  std::optional<double> score;
  if (anchored_ && step.gnss) {
    const bool is_scored = hypotheses_.front()->anchored_s > kTracker.starting_s &&
                           hypotheses_.front()->unvouched_s > kTracker.vouched_s;
    if (const double own = screen_fix(hypotheses_, step); is_scored) score = own - strain_;
    strain_ = 0;
    if (step.coasts() && !step.is_gap() && !step.wheel_speed_m_s) split_over_parking(hypotheses_, *step.gnss);
  }
  prune(hypotheses_, width, beam);
  if (hypotheses_.empty()) return score;
  consult_roads(step);
  if (unmatched_m_ == 0) prune(hypotheses_, width, beam);
  if (hypotheses_.empty()) return score;
  for (const auto& h : hypotheses_) {
    h->datum_sigma_m = datum_sigma_after(step, h->choices, h->datum_sigma_m);
    Reading reading{h->choices, h->belief.state, h->road ? std::optional(h->road->way_id) : std::nullopt,
                    std::move(h->prior)};
    h->trail = std::make_shared<Trail>(Trail{std::move(reading), std::move(h->trail)});
    h->prior = nullptr;
  }
  if (lanes_ && step.coasts())
    step.lane_change = lanes_->follow_fix(step, hypotheses_.front()->trail->reading);
  return score;
}

void HypothesisTracker::keep_checkpoints() {
  if (unlearnt_s_ < kNoiseLearning.every_s || hypotheses_.empty() ||
      !hypotheses_.front()->belief.has_attitude())
    return;
  unlearnt_s_ = 0;
  for (const auto& h : hypotheses_) h->trail->reading.checkpoint = std::make_shared<Belief>(h->belief);
}

std::optional<double> HypothesisTracker::advance(Step step) {
  if (step.duration_s == 0) noise_.setOnes();
  step.noise = noise_;
  recent_.push_back(std::move(step));
  if (hypotheses_.empty()) return std::nullopt;
  move(recent_.back());
  const std::optional<double> score = explain(recent_.back());
  keep_checkpoints();
  if (anchored_ && !hypotheses_.empty() && hypotheses_.front()->trail->reading.checkpoint)
    noise_ = learn_noise(recent_, *hypotheses_.front(), noise_);
  if (recent_.size() >= kTracker.recent_steps + kTracker.settled_at_once) settle(kTracker.settled_at_once);
  return score;
}

void HypothesisTracker::revise_steps(const VelocityTrust& velocity) {
  const Boxed<Motion>& odometry = recent_.back().odometry;
  for (Step& step : recent_) {
    step.noise = noise_;
    if (!step.gnss) continue;
    step.gnss->velocity = velocity;
    // No chord gave the first fix a pace.
    if (step.gnss->interval_s == kLongAgoS && odometry && odometry->scale_sigma < kUnknownScale)
      step.gnss->pace_m_s = odometry->T_before_after.translation.norm() / recent_.back().duration_s;
  }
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

void HypothesisTracker::begin(Hypotheses seeds, bool anchored) {
  hypotheses_ = std::move(seeds);
  anchored_ = anchored;
  started_m_ = strain_ = unlearnt_s_ = unmatched_m_ = turned_rad_ = 0;
  velocity_.setZero();
  if (lanes_) lanes_.emplace();
}

void HypothesisTracker::restart(Hypotheses seeds, bool anchored) {
  begin(std::move(seeds), anchored);
  for (Step& step : recent_) {
    if (hypotheses_.empty()) return;
    move(step);
    explain(step);
    keep_checkpoints();
  }
}

std::deque<GraphNode> HypothesisTracker::run(Hypotheses seeds, const std::deque<Step>& steps) {
  begin(std::move(seeds), true);
  // One seed has no headings to sort out.
  started_m_ = HUGE_VAL;
  for (auto step = steps.begin(); step != steps.end() && !hypotheses_.empty(); ++step) {
    move(recent_.emplace_back(*step));
    explain(recent_.back());
    if (recent_.size() >= kTracker.recent_steps + kTracker.settled_at_once) settle(kTracker.settled_at_once);
  }
  return finish();
}

std::deque<GraphNode> HypothesisTracker::finish() {
  rewind_to(recent_.size());
  return std::exchange(graph_, {});
}

}  // namespace wayfix
