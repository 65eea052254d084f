#include "core/geometry/rotation.hpp"

#include <Eigen/SVD>

namespace wayfix {

Quaterniond exp_rotation(const Vector3d& rotation_vector) {
  const double angle = rotation_vector.norm();
  const Vector3d v = rotation_vector * (angle < 1e-8 ? 0.5 : std::sin(angle / 2) / angle);
  return {std::cos(angle / 2), v.x(), v.y(), v.z()};
}

Vector3d log_rotation(const Quaterniond& rotation) {
  const double sine = rotation.vec().norm();
  const double factor = sine < 1e-8 ? 2 : 2 * std::atan2(sine, std::abs(rotation.w())) / sine;
  return rotation.vec() * std::copysign(factor, rotation.w());
}

Quaterniond yaw_rotation(double angle) {
  return {std::cos(angle / 2), 0, 0, std::sin(angle / 2)};
}

Matrix3d right_jacobian(const Vector3d& v) {
  const double angle = v.norm();
  const Matrix3d cross = hat(v);
  if (angle < 1e-5) return Matrix3d::Identity() - 0.5 * cross;
  return Matrix3d::Identity() - (1 - std::cos(angle)) / square(angle) * cross +
         (angle - std::sin(angle)) / (angle * square(angle)) * cross * cross;
}

Quaterniond frame_from(const Vector3d& forward, const Vector3d& up) {
  const Vector3d z = up.normalized();
  const Vector3d across = z.cross(forward);
  const Vector3d y = across.norm() > 1e-6 * forward.norm() ? across.normalized() : z.unitOrthogonal();
  Matrix3d axes;
  axes << y.cross(z), y, z;
  return Quaterniond(axes);
}

Quaterniond best_rotation(const Matrix3d& sum_a_bt) {
  const Eigen::JacobiSVD<Matrix3d> svd(sum_a_bt, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Matrix3d u = svd.matrixU();
  if (u.determinant() * svd.matrixV().determinant() < 0) u.col(2) *= -1;
  return Quaterniond(Matrix3d(u * svd.matrixV().transpose()));
}

Pose interpolate(const Pose& a, const Pose& b, double fraction) {
  return {a.rotation * exp_rotation(fraction * log_rotation(a.rotation.conjugate() * b.rotation)),
          a.translation + fraction * (b.translation - a.translation)};
}

}  // namespace wayfix
