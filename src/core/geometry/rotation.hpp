#pragma once

#include "core/geometry/units.hpp"
#include "wayfix/pose.hpp"

namespace wayfix {

using Eigen::Matrix2d;
using Eigen::Matrix3d;
using Eigen::Quaterniond;
using Eigen::Vector2d;
using Eigen::Vector3d;

/// hat(a) * b is the cross product of a and b.
inline Matrix3d hat(const Vector3d& v) {
  Matrix3d m;
  m << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return m;
}

/// The vector turned a quarter to the left.
inline Vector2d left_of(const Vector2d& v) {
  return {-v.y(), v.x()};
}
inline double angle_of(const Vector2d& v) {
  return std::atan2(v.y(), v.x());
}
inline Vector2d unit_at(double angle) {
  return {std::cos(angle), std::sin(angle)};
}
inline Vector2d turned(const Vector2d& v, double angle) {
  return std::cos(angle) * v + std::sin(angle) * left_of(v);
}

Quaterniond exp_rotation(const Vector3d& rotation_vector);
Vector3d log_rotation(const Quaterniond& rotation);
Quaterniond yaw_rotation(double angle);

/// exp(v + d) = exp(v) * exp(right_jacobian(v) * d), to first order in d.
Matrix3d right_jacobian(const Vector3d& v);

/// The frame whose z axis is `up` and whose x axis is as near to `forward` as that allows.
Quaterniond frame_from(const Vector3d& forward, const Vector3d& up);

/// The rotation R that maximises the sum of a' R b, given the sum of a b' (Wahba's problem).
Quaterniond best_rotation(const Matrix3d& sum_a_bt);

/// From `a` at 0 to `b` at 1.
Pose interpolate(const Pose& a, const Pose& b, double fraction);

}  // namespace wayfix
