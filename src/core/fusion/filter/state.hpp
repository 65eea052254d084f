#pragma once

#include "core/geometry/earth.hpp"

namespace wayfix {

/// Where each unknown of a pose-graph node sits in an error vector. A plain track, which has fixes and no
/// motion sensor, needs only the first `kPlainCount`.
struct Slot {
  enum : int {
    kPosition = 0,         ///< east, north, up [m]
    kVelocity = 3,         ///< east, north, up [m/s]
    kGnssBias = 6,         ///< the fixes' error that lasts for minutes: east, north, up [m]
    kGnssWander = 9,       ///< their error that lasts for seconds: east, north [m]
    kGnssWanderRate = 11,  ///< [m/s]
    kGnssDrift = 13,       ///< the lasting error of their velocity, along and across itself, in its sigmas
    kReflection = 15,      ///< the jump of a run of reflected fixes, east and north [m]
    kLane = 17,            ///< the place across the road, in units of the road's spread
    kMapOffset = 18,       ///< of the whole map nearby, east and north [m]
    kPlainCount = 20,
    kAttitude = 20,     ///< a rotation vector in east-north-up, so the third is the yaw [rad]
    kMount = 23,        ///< pitch and yaw of the vehicle's frame in the body's [rad]
    kGyroBias = 25,     ///< [rad/s]
    kAccelBias = 28,    ///< [m/s²]
    kTurnScale = 31,    ///< of the gyro, or without one of the odometry; relative
    kScale = 32,        ///< logarithm of the metres per unit of the odometry
    kScaleWander = 33,  ///< its short-lived part
    kWheelScale = 34,   ///< relative
    kLever = 35,        ///< how far the body sits ahead of the rear axle [m]
    kSquat = 36,        ///< pitch per forward acceleration [rad per m/s²]
    kCount = 37,
  };
};

/// Short names, for the equations.
inline constexpr int kP = Slot::kPosition;
inline constexpr int kA = Slot::kAttitude;
inline constexpr int kV = Slot::kVelocity;

using StateVector = Eigen::Matrix<double, Slot::kCount, 1>;
/// Over as many of the first slots as are in use.
using StateMatrix = Eigen::MatrixXd;

/// Calls `work` with a view of the matrix. A plain track's has its size at compile time, which unrolls the
/// loops over it.
template <class Matrix, class Work>
decltype(auto) with_fixed_size(Matrix& matrix, const Work& work) {
  using Plain = Eigen::Matrix<double, Slot::kPlainCount, Slot::kPlainCount>;
  using Fixed = Eigen::Map<std::conditional_t<std::is_const_v<Matrix>, const Plain, Plain>>;
  if (matrix.rows() != Slot::kPlainCount) return work(matrix);
  Fixed view(matrix.data());
  return work(view);
}

/// As many of a vector's first slots as such a view has.
template <class Vector, class Matrix>
auto slots_in(Vector&& vector, const Matrix& matrix) {
  return vector.template head<Matrix::RowsAtCompileTime>(matrix.rows());
}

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
