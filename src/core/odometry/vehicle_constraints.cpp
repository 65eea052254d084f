#include "core/odometry/vehicle_constraints.hpp"

#include <utility>

namespace wayfix {
namespace {

struct VehicleLimits {
  /// A window up to this many times faster than `slow_m_s` may have stopped, if the picture is still.
  double still_factor = 5;
  /// One that was slower than this may have stopped in any case.
  double slow_m_s = 0.6;
  /// In less time than this, creeping does not show.
  double long_enough_s = 0.3;
  /// The IMU has felt a start at this speed, which its noise does not reach between keyframes.
  double pushed_m_s = 0.12;
  /// Wheels stand below this.
  double wheels_stand_m_s = 0.02;
  /// The share of the tracks that a bonnet keeps still.
  double some = 0.25;
  /// That of a street with traffic, at rest.
  double most = 0.7;
  /// That of an empty street.
  double all = 0.95;
  /// The mounting is judged above this speed, where a stride has a direction.
  double has_course_m_s = 3;
  /// No tyre slips by more than this.
  double skid_rad = 4 * kDegree;
  /// No device sits farther ahead of the rear axle.
  double longest_lever_m = 3;
  /// A second of such frames means a knock.
  int knocked_frames = 10;
  /// The new mounting is known from one stride.
  double mount_sigma_rad = 0.1;
};
constexpr VehicleLimits kVehicleLimits;

}  // namespace

bool is_standing(const KeyframeView& view, const WindowFrame& before, const WindowFrame& predicted,
                 const ImuBuffer& imu, bool blind) {
  if (predicted.speed) return predicted.speed->speed_m_s < kVehicleLimits.wheels_stand_m_s;
  const bool has_tracks = view.tracks >= kFewestSightings;
  const bool has_waited = predicted.imu.duration_s > kVehicleLimits.long_enough_s;
  if (!before.standing) {
    const double speed = before.state.v_world.norm();
    if (!has_waited) return false;
    if (has_tracks && view.still_share > kVehicleLimits.most)
      return speed < kVehicleLimits.still_factor * kVehicleLimits.slow_m_s;
    return speed < kVehicleLimits.slow_m_s && predicted.imu.measured &&
           (view.still_share > kVehicleLimits.some || blind) && imu.is_quiet(predicted.time_ns);
  }
  // Traffic may fill the view, but it cannot push the IMU.
  if (predicted.imu.measured)
    return predicted.state.v_world.norm() < kVehicleLimits.pushed_m_s ||
           (view.still_share > kVehicleLimits.all && has_waited);
  // A bonnet stays still when the car pulls away, but traffic does not make the whole scene stream.
  return (view.still_share > kVehicleLimits.some && view.streaming_share < kVehicleLimits.some / 2) ||
         !has_tracks;
}

bool MountingEstimator::watch(SlidingWindow& window, const Vector3d& up_body) {
  const WindowState& state = window.state();
  const WindowFrame& newest = state.frames.back();
  if (state.frames.size() < 4) return false;
  // From the poses: the velocity is pulled towards the very axis that is in question.
  const Pose& before = state.frames[state.frames.size() - 2].state.T_world_body;
  const Vector3d velocity =
      -(newest.state.T_world_body.inverse() * before.translation) / newest.imu.duration_s;
  if (velocity.norm() < kVehicleLimits.has_course_m_s) return false;
  const double curvature = std::abs(newest.turn_rate_body.dot(up_body)) / velocity.norm();
  const double off_axis = (state.rig.R_body_vehicle.conjugate() * velocity.normalized()).tail<2>().norm();
  skids_ = mounted_ && off_axis > kVehicleLimits.skid_rad + kVehicleLimits.longest_lever_m * curvature
               ? skids_ + 1
               : 0;
  if (mounted_ && skids_ < kVehicleLimits.knocked_frames) return false;
  window.remount(frame_from(velocity, velocity.cross(up_body.cross(velocity))),
                 kVehicleLimits.mount_sigma_rad);
  skids_ = 0;
  return std::exchange(mounted_, true);
}

}  // namespace wayfix
