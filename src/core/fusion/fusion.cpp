#include "core/fusion/fusion.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/lane/lane_filter.hpp"
#include "core/fusion/map/road_carrying.hpp"
#include "core/fusion/relocalisation/seeds.hpp"
#include "core/fusion/smoother/hindsight.hpp"

namespace wayfix {
namespace {

struct FusionConstants {
  /// Five nodes a second follow a car's motion; frames that come a little early still make one.
  double node_every_s = 0.18;
  /// Nothing carries a position over a longer time with no epochs, which is a pause in the recording.
  double longest_silence_s = 30;
  /// Fixes are overdue after this many of their intervals.
  double overdue_intervals = 2.5;
  /// Fixes are taken up to 2 s late, and an epoch may be 1.5 s later still. An older one is from before a
  /// pause.
  double latest_fix_s = 4;
  /// An IMU that has been silent for longer says nothing of the turn under way.
  double longest_imu_gap_s = 3;
  /// What "near" means: within a few hundred metres.
  double near_sigma_m = 150;
  /// Dead reckoning in an unknown direction may also be too short, by a poor scale.
  double reckoned_margin = 1.1;
  /// No look-alike keeps step with the odometry for so many pose fixes.
  int longest_refusal = 8;
  /// Those came within about this time.
  double replayed_pose_fixes_s = 3;
  /// A drive this young is run again from its start when there is more to start from.
  double young_s = 120;
  /// Fixes with a smaller sigma than a lane's width leave little doubt of the road.
  double good_fix_sigma_m = 4;
};
constexpr FusionConstants kFusion;

}  // namespace

Fusion::Fusion(const LocalizerOptions& options, const FusionParameters& parameters)
    : parameters_(parameters),
      keep_history_(options.keep_history),
      is_route_only_(options.route_only),
      tells_lanes_(options.lanes),
      imu_noise_(options.calibration.imu_noise),
      imu_(options.calibration.imu_noise),
      tracker_(options.roads, options.keep_history, options.lanes),
      roads_(options.roads),
      near_(options.near) {}

std::optional<Estimate> Fusion::advance(const Epoch& epoch) {
  // A step has each motion sensor throughout or not at all, and ends before a pause.
  const bool begins_anew =
      epoch.begins_anew || to_seconds(epoch.timestamp_ns - now_ns_) > kFusion.longest_silence_s;
  const bool ends_coasting = !hears_motion() && !epoch.imu.empty();
  if (node_ns_ && now_ns_ > *node_ns_ &&
      (motion_.has_value() != epoch.motion.has_value() || ends_coasting || begins_anew))
    close_step();
  if (begins_anew || (epoch.motion && epoch.motion->has_new_axes)) node_ns_.reset();
  if (!epoch.new_roads.empty()) add_roads(epoch.new_roads);
  gather(epoch);
  if (is_node_due() || !epoch.pose_fixes.empty()) close_step();
  if (!epoch.wants_estimate) return std::nullopt;
  Estimate estimate = estimate_now();
  if (keep_history_) live_.push_back(estimate);
  return estimate;
}

std::optional<double> Fusion::take_fix_score() {
  return std::exchange(fix_score_, std::nullopt);
}

void Fusion::add_roads(const std::vector<Road>& roads) {
  if (!added_roads_) added_roads_ = std::make_shared<TiledRoads>(std::vector<Road>(), roads_);
  added_roads_->add(roads);
  set_roads(added_roads_);
}

void Fusion::gather(const Epoch& epoch) {
  now_ns_ = epoch.timestamp_ns;
  for (const ImuSample& sample : epoch.imu) imu_.add(sample);
  if (!epoch.imu.empty()) imu_ns_ = epoch.imu.back().timestamp_ns;
  if (!epoch.fixes.empty() && to_seconds(now_ns_ - epoch.fixes.back().timestamp_ns) < kFusion.latest_fix_s)
    fix_ = epoch.fixes.back();
  if (fix_) fix_ns_ = fix_->timestamp_ns;
  if (!epoch.speeds.empty()) speed_ = epoch.speeds.back();
  if (!epoch.fields.empty()) field_ = epoch.fields.back();
  pose_fixes_.advance(now_ns_, epoch.motion);
  for (const PoseFix& fix : epoch.pose_fixes) pose_fixes_.offer(fix);
  if (epoch.lane) (lane_ ? *lane_ : lane_.emplace()).append(*epoch.lane);
  const auto extend = [](std::optional<Motion>& motion, const std::optional<Motion>& next) {
    if (motion && next) return motion->append(*next);
    motion = next;
  };
  extend(motion_, epoch.motion);
  extend(speedometer_, epoch.speedometer);
  if (speedometer_) speed_ = {now_ns_, speedometer_->velocity_body.value().norm()};
}

bool Fusion::hears_motion() const {
  return motion_ || speed_ || (imu_ns_ && to_seconds(now_ns_ - *imu_ns_) < kFusion.longest_imu_gap_s);
}

// With fixes alone nothing is new between them, so they are the only nodes.
bool Fusion::is_node_due() const {
  return !node_ns_ || fix_ || (hears_motion() && to_seconds(now_ns_ - *node_ns_) >= kFusion.node_every_s);
}

// A plain track of good fixes, on a road.
bool Fusion::is_road_obvious() const {
  if (hears_motion() || tracker_.hypotheses().empty()) return false;
  const Hypothesis& best = *tracker_.hypotheses().front();
  return best.road && !best.is_reflected && best.fix_sigma_m < kFusion.good_fix_sigma_m;
}

Step Fusion::open_step() const {
  Step step;
  step.timestamp_ns = now_ns_;
  step.parameters = &parameters_;
  if (!node_ns_) return step;
  step.duration_s = to_seconds(now_ns_ - *node_ns_);
  step.imu_noise = imu_noise_;
  if (imu_ns_ && to_seconds(now_ns_ - *imu_ns_) < kFusion.longest_imu_gap_s)
    step.imu = imu_.integrate(*node_ns_, now_ns_, now_ns_);
  step.odometry = motion_;
  step.weighs_speed = step.odometry->has_loose_speed && !step.imu->measured && fix_ns_ &&
                      to_seconds(now_ns_ - *fix_ns_) < kGuidingFixIntervalS;
  if (is_route_only_ && !step.is_gap() && is_road_obvious()) step.parameters = &kRouteOnlyParameters;
  return step;
}

void Fusion::close_step() {
  Step step = open_step();
  step.imu_is_quiet =
      step.imu->measured && !step.odometry &&
      rest_.is_quiet(imu_.sway(now_ns_), consensus_.belief.state.velocity().norm(), step.duration_s);
  step.pose_edges = pose_fixes_.take();
  step.speedometer = std::exchange(speedometer_, std::nullopt);
  step.lane = std::exchange(lane_, std::nullopt);
  if (speed_) step.wheel_speed_m_s = std::abs(speed_->speed_m_s);
  if (fix_) {
    const double sensed_m_s =
        step.senses_motion() ? propagate(consensus_.belief.state, step).next.velocity().norm() : 0;
    step.gnss =
        receiver_.weigh(*fix_, now_ns_, step.wheel_speed_m_s.value_or(sensed_m_s), parameters_.receiver);

    fix_intervals_s_ = {fix_intervals_s_[1], step.gnss->interval_s};
  }
  if (field_) step.field_microtesla = field_->field_microtesla;
  node_ns_ = now_ns_;
  motion_.reset();
  fix_.reset();
  speed_.reset();
  field_.reset();

  if (step.duration_s == 0) tracker_.rewind_to(tracker_.recent().size());
  fix_score_ = tracker_.advance(step);
  recover();
  const Geodetic& reckoned = tracker_.hypotheses().front()->belief.state.position;
  if (near_) finder_.set_hint({std::exchange(near_, std::nullopt).value(), kFusion.near_sigma_m, reckoned});
  if (step.gnss && !tracker_.is_anchored())
    finder_.set_hint({step.gnss->fix.position, step.gnss->accuracy_m / kRadius68PerSigma, reckoned});
  if (const std::optional<FoundPlace> found = finder_.look(tracker_)) {
    tracker_.rewind_to(found->step);
    tracker_.restart(seed_at(found->state, tracker_.recent()), true);
    recover();
  }
  consensus_ = consensus_of(tracker_.hypotheses());
  forecast_.reset();
  if (const int side = tracker_.recent().back().lane_change.side; side != 0) lane_change_ = side;
}

void Fusion::start_again(std::size_t first_step) {
  tracker_.rewind_to(first_step);
  const StartEvidence evidence = start_evidence(tracker_.recent());
  start_evidence_ = evidence.count();
  tracker_.restart(seed_hypotheses(tracker_.recent()), evidence.can_anchor());
}

void Fusion::start_again_from_last(double seconds) {
  const std::deque<Step>& steps = tracker_.recent();
  start_again(std::partition_point(
                  steps.begin(), steps.end(),
                  [&](const Step& step) { return to_seconds(now_ns_ - step.timestamp_ns) > seconds; }) -
              steps.begin());
}

bool Fusion::has_better_start() {
  const std::deque<Step>& steps = tracker_.recent();
  const bool is_anchored = tracker_.is_anchored();
  if (is_anchored &&
      (steps.front().duration_s > 0 || to_seconds(now_ns_ - steps.front().timestamp_ns) >= kFusion.young_s))
    return false;
  const StartEvidence evidence = start_evidence(steps);
  if (!is_anchored) return evidence.can_anchor() || evidence.count() > start_evidence_;
  const bool used_false_speeds = !receiver_.velocity_trust().trusts_speeds &&
                                 std::any_of(steps.begin(), steps.end(), [](const Step& step) {
                                   return step.gnss && step.gnss->velocity.trusts_speeds;
                                 });
  return evidence.can_anchor() && (evidence.count() > start_evidence_ || used_false_speeds);
}

// Starts again when there is more to start from, or when the estimate has failed.
void Fusion::recover() {
  const std::deque<Step>& steps = tracker_.recent();
  if (tracker_.hypotheses().empty()) return start_again(steps.size() - 1);

  const Hypothesis& best = *tracker_.hypotheses().front();
  const bool lacks_slots = !best.belief.has_attitude() && kMotionEdge.is_chosen(steps.back(), best.choices);
  if (best.refused_pose_fixes > kFusion.longest_refusal) {
    start_again_from_last(kFusion.replayed_pose_fixes_s);
  } else if (has_better_start()) {
    tracker_.revise_steps(receiver_.velocity_trust());
    start_again(0);
  } else if (lacks_slots) {
    // From the last fix, however long ago that was.
    const auto fixed = std::find_if(steps.rbegin(), steps.rend() - 1,
                                    [](const Step& step) { return step.gnss.has_value(); });
    start_again(steps.rend() - fixed - 1);
  }
  if (tracker_.hypotheses().empty()) start_again(steps.size() - 1);
}

// From the last node to the present: by the motion sensors or straight on, and in a gap along the roads.
Consensus Fusion::consensus_ahead(const Step& ahead) {
  if (ahead.is_gap() && !forecast_) {
    forecast_ = forecast_from(tracker_.hypotheses());
    forecast_s_ = 0;
  }
  if (forecast_) {
    const bool is_overdue =
        ahead.duration_s > kFusion.overdue_intervals * std::min(fix_intervals_s_[0], fix_intervals_s_[1]);
    forecast_->advance(tracker_.network(), ahead.duration_s - std::exchange(forecast_s_, ahead.duration_s),
                       is_overdue);
    return consensus_of(*forecast_, consensus_);
  }
  Consensus now = consensus_;
  now.belief.predict(propagate(now.belief.state, ahead));
  if (ahead.is_gap()) now.way_id.reset();
  return now;
}

Estimate Fusion::estimate_now() {
  const Step ahead = open_step();
  Consensus now = consensus_ahead(ahead);
  NavState& state = now.belief.state;
  if (tracker_.is_anchored()) {
    const Hypothesis& best = *tracker_.hypotheses().front();
    Accuracy accuracy = now.accuracy();
    course_.follow(state, accuracy);
    Estimate estimate = estimate_of(now_ns_, state, accuracy);
    widen(estimate, now.reach_m);

    estimate.way_id = now.way_id;
    if (estimate.way_id) estimate.road_name = tracker_.network().name_of(*estimate.way_id);
    if (!is_unconfirmed(best, consensus_, ahead.duration_s))
      estimate.status =
          status_of(estimate.radius_95_m, best.unaided_s + ahead.duration_s, now.way_id.has_value());
    tell_lane(now.lane, estimate);
    if (const int side = std::exchange(lane_change_, 0); side != 0)
      estimate.lane_change = side > 0 ? LaneChange::kLeft : LaneChange::kRight;
    return estimate;
  }
  Estimate estimate{now_ns_, std::nullopt, state.R_enu_body,   state.velocity().norm(),
                    NAN,     std::nullopt, Status::kSearching, state.velocity()};
  if (const std::optional<RoughPlace>& hint = finder_.hint()) {
    // The vehicle has driven away from the hint in an unknown direction.
    estimate.position = hint->place;
    estimate.radius_95_m = kRadius95PerSigma * hint->sigma_m +
                           kFusion.reckoned_margin * enu_offset(hint->reckoned, state.position).norm();
    estimate.covariance_m2 = square(estimate.radius_95_m / kRadius95PerSigma) * Matrix2d::Identity();
  }
  return estimate;
}

MeasuredScale Fusion::scale() const {
  if (!tracker_.is_anchored() || tracker_.hypotheses().empty() ||
      !tracker_.hypotheses().front()->belief.has_attitude())
    return {};
  const Belief& belief = tracker_.hypotheses().front()->belief;
  return {belief.state.scale(), belief.sigma(Slot::kScale)};
}

SmoothedDrive Fusion::finish() {
  if (node_ns_ && now_ns_ > *node_ns_) close_step();
  const double scale_sigma = scale().sigma;
  std::deque<GraphNode> graph = tracker_.finish();
  // Hindsight knows the lag, and whether the speeds were ever right.
  const VelocityTrust velocity = receiver_.velocity_trust();
  for (GraphNode& node : graph) {
    if (!node.step.gnss) continue;
    VelocityTrust& own = node.step.gnss->velocity;
    own = {own.trusts_speeds && velocity.trusts_speeds, own.trusts_bearings && velocity.trusts_bearings,
           velocity.lag_s, velocity.lag_sigma_s};
  }
  if (parameters_.beam.passes > 1 && (!is_route_only_ || hears_motion())) {
    smooth(graph);
    choose_again(graph, tracker_);
  }

  if (tells_lanes_) revise_lanes(graph);
  smooth(graph, !is_route_only_);
  spread_jumps(graph);
  SmoothedDrive drive = smoothed_rows(graph, std::move(live_), course_.R_body_vehicle);
  drive.scale_sigma = scale_sigma;
  drive.route = put_rows_on_route(drive.estimates, graph, tracker_.network());
  return drive;
}

}  // namespace wayfix
