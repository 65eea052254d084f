#include "core/odometry/window_chain.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/geometry/earth.hpp"

namespace wayfix {
namespace {

// A vehicle keeps its speed for about this long. A scale that is found so soon holds from the start.
constexpr double kSteadyStartS = 2.5;
// In heights a second. Slower than this, two speeds give no ratio.
constexpr double kMovingPace = 0.05;

// It keeps the smoother regular.
constexpr double kLeastVariance = 1e-8;

Pose scaled(const Pose& pose, double factor) {
  return {pose.rotation, pose.translation * factor};
}

}  // namespace

// The speed does not jump between two windows, so a change of pace there is a revision of the scale.
bool WindowChain::tie(double pace_before, double pace_after) {
  if (std::min(pace_before, pace_after) <= kMovingPace) return false;
  settled_revised_ = revised_ - std::log(pace_after / pace_before);
  return true;
}

void WindowChain::settle(const WindowOdometry& window, const Pose& T_previous_this,
                         const WindowFrame& frame) {
  if (closed_pace_ && frame.imu.duration_s > 0)
    tie(std::exchange(closed_pace_, std::nullopt).value(),
        T_previous_this.translation.norm() / window.height_m() / frame.imu.duration_s);
  if (keep_history_)
    keyframes_.push_back({scaled(T_previous_this, 1 / window.height_m()),
                          revised_ - std::exchange(settled_revised_, revised_),
                          square(window.scale_walk()) * frame.imu.duration_s, frame.road,
                          window.has_scale() && (window.scale_walk() == 0 || frame.speed), revised_});
}

void WindowChain::settle_all(const WindowOdometry& window) {
  const std::deque<WindowFrame>& frames = window.window().frames;
  for (std::size_t i = 1; i < frames.size(); ++i)
    settle(window, window.camera_of(frames[i - 1].state).inverse() * window.camera_of(frames[i].state),
           frames[i]);
}

void WindowChain::follow(const WindowOdometry& window, const FrameOutcome& outcome) {
  if (outcome.next_start) return;
  revised_ += std::log(outcome.growth);
  if (!scaled_ns_ && window.has_scale()) scaled_ns_ = window.latest().time_ns;
  if (outcome.T_left_oldest) {
    T_out_oldest_ = T_out_oldest_ * *outcome.T_left_oldest;
    settle(window, *outcome.T_left_oldest, window.window().frames.front());
    ++settled_;
  }
  // The window grew about its oldest frame, but the output goes on from its newest.
  const Vector3d span = window.camera_of(window.latest().state).translation +
                        (outcome.T_left_oldest ? outcome.T_left_oldest->rotation.conjugate() *
                                                     outcome.T_left_oldest->translation
                                               : Vector3d::Zero().eval());
  T_out_oldest_.translation -= T_out_oldest_.rotation * span * (1 - 1 / outcome.growth);
}

void WindowChain::close(const WindowOdometry& window, const WindowStart& start, std::int64_t time_ns) {
  const std::deque<WindowFrame>& frames = window.window().frames;
  const Pose T_out_newest = T_out_oldest_ * window.camera_of(frames.back().state);
  const Vector3d velocity =
      start.rig.T_body_cam.rotation.conjugate() * start.velocity_body.value_or(Vector3d::Zero());
  const double pace =
      (start.follows_failure ? velocity : window.latest().state.v_world).norm() / window.height_m();
  if (start.follows_failure) {
    for (std::size_t i = 1; i < frames.size(); ++i)
      settle(window,
             {(frames[i - 1].state.T_world_body.rotation * start.rig.T_body_cam.rotation).conjugate() *
                  frames[i].state.T_world_body.rotation * start.rig.T_body_cam.rotation,
              velocity * frames[i].imu.duration_s},
             frames[i]);
  } else {
    settle_all(window);
  }
  if (start.forgets_road) {
    for (Keyframe& key : keyframes_) {
      key.road.reset();
      key.is_held = false;
    }
    scaled_ns_.reset();
  }
  T_out_oldest_ = T_out_newest;
  if (given_) {
    const double dt = to_seconds(time_ns - given_->timestamp_ns);
    const Vector3d turn_rate =
        window.window().rig.T_body_cam.rotation.conjugate() * window.latest().turn_rate_body;
    T_out_oldest_ = given_->T_world_body * Pose{exp_rotation(turn_rate * dt), velocity * dt};
  }
  const double dt = to_seconds(time_ns - window.window().frames.back().time_ns);
  // The stretch up to the next window is already in that window's scale.
  const double next_pace = velocity.norm() / window.height_m();
  closed_pace_ = tie(pace, next_pace) ? next_pace : pace;
  settle(window, {T_out_newest.rotation.conjugate() * T_out_oldest_.rotation, velocity * dt}, {});
}

Pose WindowChain::advance(const WindowOdometry& window, std::int64_t now_ns, bool record) {
  const Pose T_oldest_now = window.camera_of(window.state_at(now_ns, now_ns));
  const std::deque<WindowFrame>& frames = window.window().frames;
  if (record && keep_history_)
    poses_.push_back(
        {now_ns, keyframes_.size() + frames.size() - 2,
         scaled(window.camera_of(frames.back().state).inverse() * T_oldest_now, 1 / window.height_m()),
         revised_});
  given_ = {now_ns, T_out_oldest_ * T_oldest_now};
  return given_->T_world_body;
}

// The logarithm of the true stride over the window's is a random walk, which the road measures. This smooths
// it (Rauch, Tung and Striebel), so that a scale that is found late reaches back. Each pass weighs the road
// against the pass before, by Cauchy's loss.
std::vector<double> WindowChain::scale_corrections() const {
  constexpr int kPasses = 4;
  constexpr double kCauchySigmas = 2.4;
  const std::size_t count = keyframes_.size();
  std::vector<double> means(count);
  std::vector<double> variances(count);
  for (int pass = 0; pass < kPasses; ++pass) {
    double mean = 0;
    double variance = 1;
    for (std::size_t i = 0; i < count; ++i) {
      const Keyframe& key = keyframes_[i];
      mean -= key.revision;
      variance += key.walk_variance + kLeastVariance;
      const auto measure = [&](double value, double noise) {
        mean += variance / (variance + noise) * (value - mean);
        variance *= noise / (variance + noise);
      };
      const double stride = key.T_previous_this.translation.norm();
      if (key.is_held) {
        measure(0, kLeastVariance);
      } else if (key.road && stride > 0) {
        const double miss = std::log(key.road->heights / stride);
        measure(miss, square(key.road->sigma) + square((miss - means[i]) / kCauchySigmas));
      }
      means[i] = mean;
      variances[i] = variance;
    }
    for (std::size_t i = count - 1; i-- > 0;) {
      const Keyframe& next = keyframes_[i + 1];
      means[i] += variances[i] / (variances[i] + next.walk_variance + kLeastVariance) *
                  (means[i + 1] + next.revision - means[i]);
    }
  }
  return means;
}

// Before its scale is known, a window may stand or head anywhere.
void WindowChain::straighten_start(std::vector<PoseSample>& poses) const {
  constexpr std::int64_t kSpanNs = 500'000'000;
  const auto from = [&](std::int64_t time_ns) {
    return std::partition_point(poses.begin(), poses.end(),
                                [&](const PoseSample& pose) { return pose.timestamp_ns < time_ns; });
  };
  if (!scaled_ns_ || poses.empty() || to_seconds(*scaled_ns_ - poses[0].timestamp_ns) > kSteadyStartS) return;
  const auto first = from(*scaled_ns_);
  const auto last = from(*scaled_ns_ + kSpanNs);
  if (last == poses.end() || last == first) return;
  const Vector3d velocity = (first->T_world_body.inverse() * last->T_world_body).translation /
                            to_seconds(last->timestamp_ns - first->timestamp_ns);
  for (auto pose = first; pose != poses.begin(); --pose)
    pose[-1].T_world_body.translation =
        pose->T_world_body * (velocity * to_seconds(pose[-1].timestamp_ns - pose->timestamp_ns));
  const Vector3d origin = poses[0].T_world_body.translation;
  for (PoseSample& pose : poses) pose.T_world_body.translation -= origin;
}

std::vector<PoseSample> WindowChain::finish(const WindowOdometry& window) {
  settle_all(window);
  const std::vector<double> corrections = scale_corrections();
  std::vector<PoseSample> poses;
  poses.reserve(poses_.size());
  Pose T_out_keyframe;
  double revised = 0;
  double factor = 1;
  std::size_t next = 0;
  for (const Hung& hung : poses_) {
    for (; next <= hung.keyframe && next < keyframes_.size(); ++next) {
      revised = keyframes_[next].revised;
      factor = window.height_m() * std::exp(corrections[next]);
      T_out_keyframe = T_out_keyframe * scaled(keyframes_[next].T_previous_this, factor);
    }
    poses.push_back({hung.timestamp_ns, T_out_keyframe * scaled(hung.T_keyframe_now,
                                                                factor * std::exp(revised - hung.revised))});
  }
  straighten_start(poses);
  return poses;
}

}  // namespace wayfix
