#pragma once

#include <optional>

#include "core/geometry/rotation.hpp"

namespace wayfix {

/// The attitude that gravity and the magnetic field give, with magnetic north as north: the factored
/// quaternion method. The field enters the last factor alone, so it can never tilt the result.
Quaterniond factored_attitude(const Vector3d& up_body, const Vector3d& field_body);

/// Magnetic heading in a steel car. A Kalman filter carries the Earth's field along with the gyro and
/// tells it from the hard iron, which turns with the body.
class Compass {
 public:
  Compass();

  /// The body has turned by this since the last call.
  void turn(const Quaterniond& R_before_after, double duration_s);
  /// Returns false for a sample that was rejected as a disturbance.
  bool add(const Vector3d& field_microtesla);

  /// The log-chance of an attitude, from 0 down to a few: too little to stand against what motion shows.
  [[nodiscard]] double vote(const Quaterniond& R_enu_body) const;
  [[nodiscard]] Vector3d hard_iron() const { return mean_.tail<3>(); }

 private:
  /// The Earth's field in the body's frame, then the hard iron.
  Eigen::Matrix<double, 6, 1> mean_;
  Eigen::Matrix<double, 6, 6> covariance_;
  bool has_field_ = false;
};

}  // namespace wayfix
