#pragma once

#include "core/geometry/earth.hpp"

namespace wayfix {

/// Where each unknown of a pose-graph node sits in an error vector.
struct Slot {
  enum : int {
    kPosition = 0,      ///< east, north, up [m]
    kAttitude = 3,      ///< a rotation vector in east-north-up, so the third is the yaw [rad]
    kVelocity = 6,      ///< east, north, up [m/s]
    kMount = 9,         ///< pitch and yaw of the vehicle's frame in the body's [rad]
    kGyroBias = 11,     ///< [rad/s]
    kAccelBias = 14,    ///< [m/s²]
    kTurnScale = 17,    ///< of the gyro, or without one of the odometry; relative
    kScale = 18,        ///< logarithm of the metres per unit of the odometry
    kScaleWander = 19,  ///< its short-lived part
    kWheelScale = 20,   ///< relative
    kLever = 21,        ///< how far the body sits ahead of the rear axle [m]
    kSquat = 22,        ///< pitch per forward acceleration [rad per m/s²]
    kGnssBias = 23,     ///< the fixes' error that lasts for minutes: east, north, up [m]
    kGnssWander = 26,   ///< their error that lasts for seconds: east, north [m]
    kGnssDrift = 28,    ///< the error of their velocity, along and across itself [m/s]
    kFalseOffset = 30,  ///< of a run of false fixes, east and north [m]
    kGnssLatency = 32,  ///< [s]
    kLane = 33,         ///< the place across the road, in units of the road's spread
    kMapOffset = 34,    ///< of the whole map nearby, east and north [m]
    kCount = 36,
  };
};

/// Short names, for the equations.
inline constexpr int kP = Slot::kPosition;
inline constexpr int kA = Slot::kAttitude;
inline constexpr int kV = Slot::kVelocity;

/// Position, attitude and velocity: the part that moves with the vehicle.
inline constexpr int kMovingSlots = 9;

using StateVector = Eigen::Matrix<double, Slot::kCount, 1>;
using StateMatrix = Eigen::Matrix<double, Slot::kCount, Slot::kCount>;

/// One node of the pose graph. Its frame is east-north-up at its own position, so the frame moves with
/// the vehicle and no origin is ever far away.
struct NavState {
  Geodetic position;
  Quaterniond R_enu_body = Quaterniond::Identity();
  /// The vehicle's frame is x forward, y left, z up.
  Quaterniond R_body_vehicle = Quaterniond::Identity();
  /// The slots that are plain numbers; those of the three members above stay zero.
  StateVector values = StateVector::Zero();

  [[nodiscard]] Vector3d velocity() const { return values.segment<3>(Slot::kVelocity); }
  [[nodiscard]] Vector3d forward() const { return R_enu_body * (R_body_vehicle * Vector3d::UnitX()); }
  [[nodiscard]] double scale() const { return std::exp(values[Slot::kScale] + values[Slot::kScaleWander]); }

  [[nodiscard]] NavState plus(const StateVector& change) const;
  /// The change that takes `from` to this state.
  [[nodiscard]] StateVector minus(const NavState& from) const;
};

}  // namespace wayfix
