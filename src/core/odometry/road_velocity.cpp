#include "core/odometry/road_velocity.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

struct RoadVelocityParameters {
  /// The road's direction is taken for this long after the view from above last gave a speed.
  double viewed_s = 2;
  /// A window takes about its own length to settle in a new scale.
  double settling_s = 1.5;
  /// Slower than this, the window's velocity has no direction.
  double directed_m_s = 0.1;
  /// Faster than this, a vehicle cannot turn sharply.
  double under_way_m_s = 8;
  /// The camera's direction of travel then stays within 60 degrees of what it was.
  double under_way_cosine = 0.5;
  /// A frame's speed holds for steps from this long before it.
  double early_s = 3;
  /// And to this long after.
  double late_s = 0.25;
  /// The window's rate of turn is checked over this time.
  double spin_s = 0.4;
  /// It spins if that rate is off by this much.
  double spin_rad_s = 0.05;
  /// And by this share of the turn more.
  double spin_share = 0.3;
};
constexpr RoadVelocityParameters kRoadVelocity;

}  // namespace

void RoadVelocity::watch_turn(const WindowOdometry& window, const FrameTurn& turn, double interval_s,
                              Frame& frame) {
  const RoadVelocityParameters& limits = kRoadVelocity;
  if (interval_s <= 0) return;
  frame.turn_rad_s = turn.turn / interval_s;
  const Vector3d own = window.window().rig.T_body_cam.rotation.conjugate() * window.latest().turn_rate_body;
  spin_rad_s_ += (1 - std::exp(-interval_s / limits.spin_s)) * (own - frame.turn_rad_s - spin_rad_s_);
  frame.window_spins = frame.is_paced && unviewed_s_ < limits.viewed_s &&
                       spin_rad_s_.norm() > limits.spin_rad_s + limits.spin_share * frame.turn_rad_s.norm();
  if (!frame.window_spins) return;
  for (auto past = frames_.rbegin();
       past != frames_.rend() && to_seconds(frame.time_ns - past->time_ns) < 2 * limits.spin_s; ++past)
    past->window_spins = true;
}

void RoadVelocity::follow(const WindowOdometry& window, const RoadView& road, const FrameOutcome& outcome,
                          std::int64_t time_ns, double height_m) {
  const FrameState& state = window.latest().state;
  const Vector3d velocity =
      (state.T_world_body.rotation * window.window().rig.T_body_cam.rotation).conjugate() * state.v_world;
  const bool is_sound = !window.is_blind() && !outcome.failed;
  const bool is_upset = outcome.growth != 1 || outcome.failed;
  const double interval_s = last_ ? to_seconds(time_ns - last_->time_ns) : 0;
  settled_s_ = is_upset ? 0 : settled_s_ + interval_s;
  const bool is_held = is_sound && window.road().has_patches() && settled_s_ > kRoadVelocity.settling_s;

  SpeedEvidence evidence{interval_s, std::nullopt, is_held, outcome.growth, outcome.failed};
  if (is_sound && window.latest().time_ns == time_ns) evidence.window_m_s = velocity.norm();
  // The step in which the window takes over has its catching up in it.
  Frame frame{time_ns, last_ ? last_->direction : Vector3d::UnitZ(),
              !(std::exchange(was_held_, is_held) && is_held)};
  // What follows an overtaking lorry runs backwards, but at speed a vehicle goes on as it went.
  const auto head = [&](const Vector3d& direction) {
    const bool is_under_way = was_viewed_ && filter_.speed_m_s() > kRoadVelocity.under_way_m_s;
    if (!is_under_way || direction.dot(frame.direction) > kRoadVelocity.under_way_cosine)
      frame.direction = direction;
  };
  unviewed_s_ += interval_s;
  if (const std::optional<RoadSpeed>& speed = road.speed(); speed && interval_s > 0) {
    evidence.road_m_s = std::abs(speed->heights_per_s) * height_m;
    evidence.road_sigma_m_s = speed->sigma * height_m;
    evidence.road_span_s = speed->span_s;
    head(std::copysign(1.0, speed->heights_per_s) * road.ahead().value());
    unviewed_s_ = 0;
    if (!std::exchange(was_viewed_, true) && evidence.road_m_s > kRoadVelocity.under_way_m_s) {
      for (Frame& past : frames_) {
        if (to_seconds(time_ns - past.time_ns) < kRoadVelocity.early_s) past.direction = frame.direction;
      }
    }
  } else if (is_sound && unviewed_s_ > kRoadVelocity.viewed_s &&
             velocity.norm() > kRoadVelocity.directed_m_s) {
    head(velocity.normalized());
  }
  watch_turn(window, road.turn(), interval_s, frame);
  filter_.add(evidence);
  last_ = frame;
  if (!keep_history_) return;
  frames_.push_back(frame);
  const std::int64_t oldest_ns = window.window().frames.front().time_ns;
  for (auto past = frames_.rbegin(); is_upset && past != frames_.rend() && past->time_ns >= oldest_ns; ++past)
    past->is_paced = true;
}

std::optional<Vector3d> RoadVelocity::velocity_m_s() const {
  if (!last_ || !last_->is_paced || !filter_.has_started()) return std::nullopt;
  return filter_.speed_m_s() * last_->direction;
}

std::optional<Vector3d> RoadVelocity::turn_rad_s() const {
  return last_ && last_->window_spins ? std::optional(last_->turn_rad_s) : std::nullopt;
}

void RoadVelocity::retrace(std::vector<PoseSample>& path) const {
  const std::vector<double> speeds = filter_.smoothed_speeds();
  if (speeds.empty() || path.empty()) return;
  std::size_t frame = 0;
  Pose before = path.front().T_world_body;
  for (std::size_t i = 1; i < path.size(); ++i) {
    while (frame + 1 < frames_.size() && frames_[frame].time_ns < path[i].timestamp_ns) ++frame;
    const Frame& own = frames_[frame];
    const double dt = to_seconds(path[i].timestamp_ns - path[i - 1].timestamp_ns);
    Pose step = before.inverse() * path[i].T_world_body;
    before = path[i].T_world_body;
    // Before the first frame, and after a gap, the window had an IMU that was about to be found wanting.
    const double early_s = to_seconds(own.time_ns - path[i].timestamp_ns);
    if (own.is_paced && early_s > -kRoadVelocity.late_s && early_s < kRoadVelocity.early_s) {
      if (own.window_spins) step.rotation = exp_rotation(own.turn_rad_s * dt);
      step.translation =
          Quaterniond::Identity().slerp(0.5, step.rotation) * own.direction * speeds[frame] * dt;
    }
    path[i].T_world_body = path[i - 1].T_world_body * step;
  }
}

}  // namespace wayfix
