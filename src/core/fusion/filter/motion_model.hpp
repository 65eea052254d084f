#pragma once

#include "core/fusion/filter/belief.hpp"
#include "core/fusion/filter/step.hpp"

namespace wayfix {

/// The edge over one step: by strapdown integration where the IMU spoke, else along the odometry, else
/// straight on.
Transition propagate(const NavState& state, const Step& step);

/// The noise of an odometry's displacement along and across itself, in metres.
Matrix3d displacement_covariance(const Motion& motion, const Vector3d& displacement_m);

/// An outside odometry keeps its own time and its own idea of the body's axes. Over a single step, those
/// set it apart from the IMU by this many times the error that it adds up by itself.
inline constexpr double kLooserAgainstImu = 10;
double turn_variance_against_imu(const Motion& motion);

/// The gyro's rotation vector over a step, corrected by the state, and its variance about each axis.
struct GyroTurn {
  Vector3d turn;
  Vector3d variance;
  Eigen::Matrix<double, 3, Slot::kCount> jacobian;
};
GyroTurn gyro_turn(const NavState& state, const Step& step);

ImuBias bias_of(const NavState& state);

/// The lasting spread of a slot that decays; 0 for the others.
StateVector stationary_sigmas();

}  // namespace wayfix
