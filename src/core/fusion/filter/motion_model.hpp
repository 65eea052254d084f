#pragma once

#include <array>

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// An outside odometry keeps its own time and its own idea of the body's axes. Over a single step, those set
/// it apart from the IMU by this many times the error that it adds up by itself.
inline constexpr double kLooserAgainstImu = 10;
/// Below this speed the direction of a velocity is mostly noise.
inline constexpr double kHasCourseMps = 1;
/// The sigma of the velocity that an odometry states.
inline constexpr double kStatedVelocityMps = 0.1;
/// Where a route has carried the vehicle, its place across the road has this sigma until the map edge sets
/// it.
inline constexpr double kCarriedAcrossM = 30;

/// The edge over one step: by strapdown integration where the IMU spoke, else along the odometry, else along
/// the `route` over a gap, else straight on. `stands` says that the vehicle is at rest throughout a step
/// without a motion sensor.
Transition propagate(const NavState& state, const Step& step, bool stands = false,
                     const RoadRoute* route = nullptr, bool has_attitude = true);

/// The same from a belief, which tells whether there is an attitude to carry.
inline Transition propagate(const Belief& belief, const Step& step, bool stands = false,
                            const RoadRoute* route = nullptr) {
  return propagate(belief.state, step, stands, route, belief.has_attitude());
}

/// The noise of the displacement of a step's odometry along and across itself, as terms on the position.
std::array<NoiseTerm, 2> displacement_noise(const Step& step, const Vector3d& displacement_m);

double turn_variance_against_imu(const Motion& motion, const NoiseLevels& levels);

/// The gyro's rotation vector over a step, corrected by the state, and its variance about each axis.
struct GyroTurn {
  Vector3d turn;
  Vector3d variance;
  Eigen::Matrix<double, 3, Slot::kCount> jacobian;
};
GyroTurn gyro_turn(const NavState& state, const Step& step);

/// The direction of a camera's velocity, or at a crawl the vehicle's axis.
Vector3d way_in_body(const Motion& motion, const NavState& state);

ImuBias bias_of(const NavState& state);

}  // namespace wayfix
