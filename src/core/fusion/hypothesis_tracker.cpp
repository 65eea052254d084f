#include "core/fusion/hypothesis_tracker.hpp"

#include <algorithm>

#include "core/fusion/filter/edge_table.hpp"
#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/map/road_matching.hpp"

namespace wayfix {
namespace {

// Five minutes, and how many are settled at a time.
constexpr std::size_t kRecentSteps = 1500;
constexpr std::size_t kSettledAtOnce = 250;

// Heading and mounting take a few hundred metres to sort out; the roads need far fewer hypotheses.
std::size_t beam_width(double started_m) {
  constexpr double kNarrowest = 32;
  constexpr double kWidest = 400;
  constexpr double kNarrowingM = 300;
  return static_cast<std::size_t>(kNarrowest + kWidest * std::exp(-started_m / kNarrowingM));
}

bool is_at_rest(const Belief& belief, const Step& step) {
  constexpr double kFastestMs = 2.5;
  if (step.odometry) return false;  // It says so itself, and better.
  if (step.wheel_speed_m_s) return *step.wheel_speed_m_s < 0.02;
  const double sigma = std::hypot(belief.sigma(Slot::kVelocity), belief.sigma(Slot::kVelocity + 1));
  return step.imu_is_quiet && belief.state.velocity().norm() < std::min(kFastestMs, 0.3 + 2.5 * sigma);
}

double turn_of(const NavState& state, const Step& step) {
  if (step.odometry) return (state.R_enu_body * log_rotation(step.odometry->T_before_after.rotation)).z();
  return step.imu.measured ? (state.R_enu_body * gyro_turn(state, step).turn).z() : 0;
}

void weigh_pose_fixes(Hypothesis& hypothesis, const Step& step) {
  constexpr double kWorstSurprise = 80;
  constexpr double kLogDensityOfLookAlike = -40;
  Belief& belief = hypothesis.belief;
  double surprise = 0;
  for (const Measurement& row : pose_fix_edges(belief.state, step.pose_edges.back()))
    surprise += belief.surprise(row);
  if (!(surprise < kWorstSurprise)) {
    ++hypothesis.refused_pose_fixes;
    hypothesis.log_weight += kLogDensityOfLookAlike;
    return;
  }
  hypothesis.choices.trusts_pose_fixes = true;
  hypothesis.log_weight += add_edge(belief, kPoseFixEdge, step, hypothesis.choices);
  hypothesis.refused_pose_fixes = 0;
  hypothesis.unaided_s = hypothesis.discord_s = 0;
}

}  // namespace

HypothesisTracker::HypothesisTracker(std::shared_ptr<RoadSource> roads, bool keep_history)
    : network_(std::move(roads)), keep_history_(keep_history) {}

void HypothesisTracker::move(const Step& step) {
  constexpr double kReversingPerM = -0.3;  // Tells forward from backward, which motion alone cannot.
  for (const auto& hypothesis : hypotheses_) {
    Belief& belief = hypothesis->belief;
    if (!hypothesis->prior) belief.predict(propagate(belief.state, step));
    hypothesis->choices = {};
    hypothesis->unaided_s += step.duration_s;
    hypothesis->log_weight += add_edge(belief, kMotionEdge, step, hypothesis->choices);
    hypothesis->log_weight += kReversingPerM * step.duration_s *
                              std::max(0.0, -belief.state.velocity().dot(belief.state.forward()));
    hypothesis->choices.standing = is_at_rest(belief, step);
    if (hypothesis->choices.standing) add_edge(belief, kStandstillEdge, step, hypothesis->choices);
  }
}

void HypothesisTracker::consult_roads(const Step& step) {
  constexpr double kCoveredM = 200;
  constexpr double kHasCourseMs = 1;
  constexpr double kUnseenCurvature = 0.02;
  const NavState& best = hypotheses_.front()->belief.state;
  const double speed = best.velocity().norm();
  started_m_ += speed * step.duration_s;
  unmatched_m_ += speed * step.duration_s;
  turned_rad_ += turn_of(best, step);
  if (!anchored_ || !network_.has_source() || unmatched_m_ < kRoadMatchEveryM || speed < kHasCourseMs) return;
  network_.cover(best.position, kCoveredM);
  network_.look_ahead(best.position, best.velocity().head<2>());
  match_roads(hypotheses_, step, network_, unmatched_m_,
              step.senses_motion() ? std::abs(turned_rad_) / unmatched_m_ : kUnseenCurvature);
  unmatched_m_ = 0;
  turned_rad_ = 0;
}

void HypothesisTracker::explain(const Step& step) {
  if (anchored_ && !step.pose_edges.empty()) {
    for (const auto& hypothesis : hypotheses_) weigh_pose_fixes(*hypothesis, step);
  }
  if (anchored_ && step.gnss) screen_fix(hypotheses_, step, *step.gnss);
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
}

void HypothesisTracker::advance(const Step& step, const Compass& compass, GnssReliability& reliability) {
  recent_.push_back(step);
  if (hypotheses_.empty()) return;
  move(step);
  // With nothing to sense the motion, a swerve cannot be told from scatter.
  if (anchored_ && step.gnss && step.senses_motion()) reliability.learn(*hypotheses_.front(), *step.gnss);
  for (const auto& h : hypotheses_)
    h->compass_vote = anchored_ ? compass.vote(h->belief.state.R_enu_body) : 0;
  explain(step);
  if (recent_.size() >= kRecentSteps + kSettledAtOnce) settle(kSettledAtOnce);
}

void HypothesisTracker::settle(std::size_t count) {
  if (keep_history_ && !hypotheses_.empty()) {
    const std::vector<const Reading*> readings = last_readings(*hypotheses_.front(), recent_.size());
    for (std::size_t i = 0; i < count; ++i) graph_.push_back({recent_[i], *readings[i], anchored_});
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
  started_m_ = 0;
  unmatched_m_ = 0;
  turned_rad_ = 0;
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
