#include "core/fusion/filter/compass.hpp"

#include <algorithm>

namespace wayfix {

Quaterniond factored_attitude(const Vector3d& up_body, const Vector3d& field_body) {
  const Vector3d up = up_body.normalized();
  const Quaterniond elevation = exp_rotation(Vector3d::UnitY() * -std::asin(std::clamp(up.x(), -1.0, 1.0)));
  const Quaterniond roll = exp_rotation(Vector3d::UnitX() * std::atan2(up.y(), up.z()));
  const Vector3d level_field = elevation * roll * field_body;
  return yaw_rotation(kPi / 2 - angle_of(level_field.head<2>())) * elevation * roll;
}

Compass::Compass() {
  constexpr double kEarthMicrotesla = 60;
  constexpr double kHardIronMicrotesla = 15;
  mean_.setZero();
  covariance_.setZero();
  covariance_.diagonal() << Vector3d::Constant(square(kEarthMicrotesla)),
      Vector3d::Constant(square(kHardIronMicrotesla));
}

void Compass::turn(const Quaterniond& R_before_after, double duration_s) {
  // Per square root of a second: the gyro's drift and the street's own steel; the car's electrics.
  constexpr double kFieldWalk = 0.4;
  constexpr double kHardIronWalk = 0.05;
  Eigen::Matrix<double, 6, 6> change = Eigen::Matrix<double, 6, 6>::Identity();
  change.topLeftCorner<3, 3>() = R_before_after.conjugate().toRotationMatrix();
  mean_ = change * mean_;
  covariance_ = change * covariance_ * change.transpose();
  covariance_.diagonal().head<3>().array() += square(kFieldWalk) * duration_s;
  covariance_.diagonal().tail<3>().array() += square(kHardIronWalk) * duration_s;
}

bool Compass::add(const Vector3d& field_microtesla) {
  constexpr double kNoiseMicrotesla = 2;
  constexpr double kGate = 14;  // 99.7% of a chi-square with three degrees of freedom.
  const Eigen::Matrix<double, 6, 3> cross = covariance_.leftCols<3>() + covariance_.rightCols<3>();
  const Matrix3d information =
      (cross.topRows<3>() + cross.bottomRows<3>() + square(kNoiseMicrotesla) * Matrix3d::Identity())
          .inverse();
  const Vector3d innovation = field_microtesla - mean_.head<3>() - mean_.tail<3>();
  if (innovation.dot(information * innovation) > kGate) return false;
  mean_ += cross * (information * innovation);
  covariance_ -= cross * information * cross.transpose();
  has_field_ = true;
  return true;
}

double Compass::vote(const Quaterniond& R_enu_body) const {
  constexpr double kWeakestMicrotesla = 18;
  constexpr double kStrongestMicrotesla = 75;
  constexpr double kDeclinationSigma = 15 * kDegree;
  constexpr double kStrongestVote = 2;
  const Vector3d field = mean_.head<3>();
  if (!has_field_ || field.norm() < kWeakestMicrotesla || field.norm() > kStrongestMicrotesla) return 0;
  const Vector3d up = R_enu_body.conjugate() * Vector3d::UnitZ();
  const double error = log_rotation(factored_attitude(up, field) * R_enu_body.conjugate()).norm();
  const Vector3d across = up.cross(field);
  const double variance =
      across.dot(covariance_.topLeftCorner<3, 3>() * across) / (square(across.squaredNorm()) + 1e-9);
  return -std::min(kStrongestVote, 0.5 * square(error) / (variance + square(kDeclinationSigma)));
}

}  // namespace wayfix
