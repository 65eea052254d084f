#include "core/fusion/fusion.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/relocalisation/seeds.hpp"
#include "core/fusion/smoother/sparse_track.hpp"

namespace wayfix {
namespace {

// Five nodes a second follow a car's motion; frames that come a little early still make one.
constexpr double kNodeEveryS = 0.18;
// Nothing carries a position over a longer silence of all sensors.
constexpr double kLongestStepS = 30;
constexpr double kGuidingFixIntervalS = 3;
constexpr double kLongestFixIntervalS = 300;
constexpr double kNearSigmaM = 150;

}  // namespace

Fusion::Fusion(const LocalizerOptions& options)
    : keep_history_(options.keep_history),
      imu_(options.calibration.imu_noise),
      tracker_(options.roads, options.keep_history),
      roads_(options.roads),
      near_(options.near) {}

std::optional<Estimate> Fusion::advance(const Epoch& epoch) {
  // A step has odometry throughout or not at all.
  if (node_ns_ && now_ns_ > *node_ns_ && motion_.has_value() != epoch.motion.has_value()) close_step();
  if (epoch.motion && epoch.motion->has_new_axes) node_ns_.reset();
  gather(epoch);
  if (!node_ns_ || fix_ || !epoch.pose_fixes.empty() || to_seconds(now_ns_ - *node_ns_) >= kNodeEveryS)
    close_step();
  if (!epoch.wants_estimate) return std::nullopt;
  const NavState state = propagate(consensus_.state, open_step()).next;
  Estimate shown = blender_.blend(estimate_at(state), state.velocity());
  if (keep_history_) live_.push_back(shown);
  return shown;
}

void Fusion::gather(const Epoch& epoch) {
  constexpr double kStaleFixS = 2;
  now_ns_ = epoch.timestamp_ns;
  for (const ImuSample& sample : epoch.imu) imu_.add(sample);
  if (!epoch.fixes.empty() && to_seconds(now_ns_ - epoch.fixes.back().timestamp_ns) < kStaleFixS)
    fix_ = epoch.fixes.back();
  if (!epoch.speeds.empty()) speed_ = epoch.speeds.back();
  if (!epoch.fields.empty()) field_ = epoch.fields.back();
  pose_fixes_.advance(now_ns_, epoch.motion);
  for (const PoseFix& fix : epoch.pose_fixes) pose_fixes_.offer(fix);
  if (motion_ && epoch.motion) {
    motion_->append(*epoch.motion);
  } else {
    motion_ = epoch.motion;
  }
}

Step Fusion::open_step() const {
  Step step;
  step.timestamp_ns = now_ns_;
  if (!node_ns_ || to_seconds(now_ns_ - *node_ns_) > kLongestStepS) return step;
  step.duration_s = to_seconds(now_ns_ - *node_ns_);
  step.imu = imu_.integrate(*node_ns_, now_ns_, now_ns_);
  step.odometry = motion_;
  return step;
}

void Fusion::close_step() {
  Step step = open_step();
  step.imu_is_quiet = !step.odometry && imu_.is_quiet(now_ns_);
  step.pose_edges = pose_fixes_.take();
  if (speed_) step.wheel_speed_m_s = std::abs(speed_->speed_m_s);
  if (fix_) step.gnss = reliability_.weigh(*fix_, now_ns_);
  if (step.gnss && step.gnss->interval_s < kLongestFixIntervalS) fix_interval_s_ = step.gnss->interval_s;
  step.is_unguided = step.is_blind() && fix_interval_s_ > kGuidingFixIntervalS;
  compass_.turn(step.odometry ? step.odometry->T_before_after.rotation
                              : exp_rotation(gyro_turn(consensus_.state, step).turn),
                step.duration_s);
  if (field_) compass_.add(field_->field_microtesla);
  node_ns_ = now_ns_;
  motion_.reset();
  fix_.reset();
  speed_.reset();
  field_.reset();

  if (step.duration_s == 0) tracker_.rewind_to(tracker_.recent().size());
  tracker_.advance(step, compass_, reliability_);
  recover();
  const Geodetic& reckoned = tracker_.hypotheses().front()->belief.state.position;
  if (near_) finder_.set_hint({std::exchange(near_, std::nullopt).value(), kNearSigmaM, reckoned});
  if (step.gnss && !tracker_.is_anchored())
    finder_.set_hint({step.gnss->fix.position, step.gnss->bias_sigma_m, reckoned});
  if (const std::optional<FoundPlace> found = finder_.look(tracker_)) {
    tracker_.rewind_to(found->step);
    tracker_.restart(seed_at(found->state, tracker_.recent()), true, compass_);
    recover();
  }
  consensus_ = consensus_of(tracker_.hypotheses());
  map_error_.follow(step, tracker_.hypotheses().front()->choices.trusts_pose_fixes);
  consensus_.radius_95_m = map_error_.widened(consensus_.radius_95_m);
}

void Fusion::start_again(std::size_t first_step) {
  tracker_.rewind_to(first_step);
  const StartEvidence evidence = start_evidence(tracker_.recent());
  start_evidence_ = evidence.count();
  tracker_.restart(seed_hypotheses(tracker_.recent()), evidence.can_anchor(), compass_);
}

void Fusion::start_again_from_last(double seconds) {
  const std::deque<Step>& steps = tracker_.recent();
  start_again(std::partition_point(
                  steps.begin(), steps.end(),
                  [&](const Step& step) { return to_seconds(now_ns_ - step.timestamp_ns) > seconds; }) -
              steps.begin());
}

// Starts again when there is more to start from, or when the estimate has failed.
void Fusion::recover() {
  // Longer than reflections last.
  constexpr double kDiscordS = 45;
  constexpr double kReplayedS = 20;
  constexpr double kYoungS = 120;
  // No look-alike keeps step with the odometry for so many fixes.
  constexpr int kLongestRefusal = 8;
  constexpr double kReplayedPoseFixesS = 3;
  const std::deque<Step>& steps = tracker_.recent();
  if (tracker_.hypotheses().empty()) return start_again(steps.size() - 1);

  const Hypothesis& best = *tracker_.hypotheses().front();
  if (steps.back().gnss && best.discord_s > kDiscordS) {
    start_again_from_last(kReplayedS);
  } else if (best.refused_pose_fixes > kLongestRefusal) {
    start_again_from_last(kReplayedPoseFixesS);
  } else if (!tracker_.is_anchored() ||
             (steps.front().duration_s == 0 && to_seconds(now_ns_ - steps.front().timestamp_ns) < kYoungS)) {
    const StartEvidence evidence = start_evidence(steps);
    const bool can_anchor = evidence.can_anchor() && !tracker_.is_anchored();
    if (can_anchor ||
        (evidence.count() > start_evidence_ && (evidence.can_anchor() || !tracker_.is_anchored())))
      start_again(0);
  }
  if (tracker_.hypotheses().empty()) start_again(steps.size() - 1);
}

Estimate Fusion::estimate_at(const NavState& state) const {
  Estimate estimate{now_ns_, std::nullopt, state.R_enu_body,   state.velocity().norm(),
                    0,       std::nullopt, Status::kSearching, state.velocity()};
  if (tracker_.is_anchored()) {
    estimate.position = state.position;
    estimate.radius_95_m = consensus_.radius_95_m;
    estimate.way_id = consensus_.way_id;
    estimate.status = consensus_.status;
  } else if (const std::optional<RoughPlace>& hint = finder_.hint()) {
    // The vehicle has driven away from the hint in an unknown direction.
    estimate.position = hint->place;
    estimate.radius_95_m =
        kRadius95PerSigma * hint->sigma_m + 1.1 * enu_offset(hint->reckoned, state.position).norm();
  }
  return estimate;
}

SmoothedDrive Fusion::finish() {
  if (node_ns_ && now_ns_ > *node_ns_) close_step();
  std::deque<GraphNode> graph = tracker_.finish();
  smooth(graph);
  SmoothedDrive drive = smoothed_rows(graph, std::move(live_));
  const auto unguided =
      std::count_if(graph.begin(), graph.end(), [](const GraphNode& node) { return node.step.is_unguided; });
  if (roads_ && 2 * unguided > std::ssize(graph)) {
    std::vector<GnssFix> fixes;
    for (const GraphNode& node : graph) {
      if (node.step.gnss) fixes.push_back(node.step.gnss->fix);
    }
    lay_on_roads(drive.estimates, fixes, *roads_);
  }
  return drive;
}

}  // namespace wayfix
