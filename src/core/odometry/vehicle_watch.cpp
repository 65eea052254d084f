#include "core/odometry/vehicle_watch.hpp"

#include <utility>

namespace wayfix {

bool is_standing(const KeyframeView& view, const WindowFrame& before, const WindowFrame& predicted,
                 const ImuBuffer& imu, bool blind) {
  constexpr double kSlowMs = 0.6;
  constexpr double kLongEnoughS = 0.3;  // In less, creeping does not show.
  constexpr double kPushedMs = 0.12;
  // Shares of the tracks that stay still.
  constexpr double kSome = 0.25;
  constexpr double kMost = 0.7;
  constexpr double kAll = 0.95;
  if (predicted.speed && predicted.speed->from_wheels) return predicted.speed->speed_m_s < 0.02;
  const bool has_tracks = view.tracks >= kFewestSightings;
  const bool has_waited = predicted.imu.duration_s > kLongEnoughS;
  if (!before.standing) {
    const double speed = before.state.v_world.norm();
    if (!has_waited) return false;
    if (has_tracks && view.still_share > kMost) return speed < 5 * kSlowMs;
    return speed < kSlowMs && predicted.imu.measured && (view.still_share > kSome || blind) &&
           imu.is_quiet(predicted.time_ns);
  }
  // Traffic may fill the view, but it cannot push the IMU.
  if (predicted.imu.measured)
    return predicted.state.v_world.norm() < kPushedMs || (view.still_share > kAll && has_waited);
  // A bonnet stays still when the car pulls away, but traffic does not make the whole scene stream.
  return (view.still_share > kSome && view.streaming_share < kSome / 2) || !has_tracks;
}

bool MountingWatch::watch(SlidingWindow& window, const Vector3d& up_body) {
  constexpr double kHasCourseMs = 3;
  constexpr double kSkid = 4 * kDegree;
  constexpr double kLongestLeverM = 3;
  constexpr int kKnockedFrames = 10;
  constexpr double kMountSigma = 0.1;
  const WindowState& state = window.state();
  const WindowFrame& newest = state.frames.back();
  if (state.frames.size() < 4) return false;
  // From the poses: the velocity is pulled towards the very axis that is in question.
  const Pose& before = state.frames[state.frames.size() - 2].state.T_world_body;
  const Vector3d velocity =
      -(newest.state.T_world_body.inverse() * before.translation) / newest.imu.duration_s;
  if (velocity.norm() < kHasCourseMs) return false;
  const double curvature = std::abs(newest.turn_rate_body.dot(up_body)) / velocity.norm();
  const double off_axis = (state.rig.R_body_vehicle.conjugate() * velocity.normalized()).tail<2>().norm();
  skids_ = mounted_ && off_axis > kSkid + kLongestLeverM * curvature ? skids_ + 1 : 0;
  if (mounted_ && skids_ < kKnockedFrames) return false;
  window.remount(frame_from(velocity, velocity.cross(up_body.cross(velocity))), kMountSigma);
  skids_ = 0;
  return std::exchange(mounted_, true);
}

}  // namespace wayfix
