#include "core/fusion/filter/compass.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct CompassParameters {
  /// The Earth's field is 25 to 65 µT; this is the sigma of its unknown components.
  double earth_microtesla = 60;
  /// A weaker field is shielded.
  double weakest_microtesla = 18;
  /// A stronger one is a magnet's.
  double strongest_microtesla = 75;
  /// What is left of a car's own field after the phone's calibration.
  double hard_iron_microtesla = 15;
  /// The gyro's drift and the street's own steel, in µT per square root of a second.
  double field_walk = 0.4;
  /// The car's electrics, in the same unit.
  double hard_iron_walk = 0.05;
  /// A phone's magnetometer in a running car.
  double noise_microtesla = 2;
  /// 99.7% of a chi-square with three degrees of freedom.
  double gate = 14;
  /// The declination is not looked up. Where people drive it is mostly within this.
  double declination_sigma_rad = 15 * kDegree;
  /// In log-chance: enough to order the hypotheses at the start, too little to overrule a few fixes.
  double strongest_vote = 2;
};
constexpr CompassParameters kCompass;

}  // namespace

Quaterniond factored_attitude(const Vector3d& up_body, const Vector3d& field_body) {
  const Vector3d up = up_body.normalized();
  const Quaterniond elevation = exp_rotation(Vector3d::UnitY() * -std::asin(std::clamp(up.x(), -1.0, 1.0)));
  const Quaterniond roll = exp_rotation(Vector3d::UnitX() * std::atan2(up.y(), up.z()));
  const Vector3d level_field = elevation * roll * field_body;
  return yaw_rotation(kPi / 2 - angle_of(level_field.head<2>())) * elevation * roll;
}

Compass::Compass() {
  mean_.setZero();
  covariance_.setZero();
  covariance_.diagonal() << Vector3d::Constant(square(kCompass.earth_microtesla)),
      Vector3d::Constant(square(kCompass.hard_iron_microtesla));
}

void Compass::turn(const Quaterniond& R_before_after, double duration_s) {
  Eigen::Matrix<double, 6, 6> change = Eigen::Matrix<double, 6, 6>::Identity();
  change.topLeftCorner<3, 3>() = R_before_after.conjugate().toRotationMatrix();
  mean_ = change * mean_;
  covariance_ = change * covariance_ * change.transpose();
  covariance_.diagonal().head<3>().array() += square(kCompass.field_walk) * duration_s;
  covariance_.diagonal().tail<3>().array() += square(kCompass.hard_iron_walk) * duration_s;
}

bool Compass::add(const Vector3d& field_microtesla) {
  const Eigen::Matrix<double, 6, 3> cross = covariance_.leftCols<3>() + covariance_.rightCols<3>();
  const Matrix3d information =
      (cross.topRows<3>() + cross.bottomRows<3>() + square(kCompass.noise_microtesla) * Matrix3d::Identity())
          .inverse();
  const Vector3d innovation = field_microtesla - mean_.head<3>() - mean_.tail<3>();
  if (innovation.dot(information * innovation) > kCompass.gate) return false;
  mean_ += cross * (information * innovation);
  covariance_ -= cross * information * cross.transpose();
  has_field_ = true;
  return true;
}

double Compass::vote(const Quaterniond& R_enu_body) const {
  const Vector3d field = mean_.head<3>();
  if (!has_field_ || field.norm() < kCompass.weakest_microtesla ||
      field.norm() > kCompass.strongest_microtesla)
    return 0;
  const Vector3d up = R_enu_body.conjugate() * Vector3d::UnitZ();
  const double error = log_rotation(factored_attitude(up, field) * R_enu_body.conjugate()).norm();
  const Vector3d across = up.cross(field);
  const double variance =
      across.dot(covariance_.topLeftCorner<3, 3>() * across) / (square(across.squaredNorm()) + 1e-9);
  return -std::min(kCompass.strongest_vote,
                   0.5 * square(error) / (variance + square(kCompass.declination_sigma_rad)));
}

}  // namespace wayfix
