#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>

namespace wayfix {

/// A rigid transform. `T_a_b` takes a point from frame b to frame a.
struct Pose {
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  [[nodiscard]] Pose inverse() const { return {rotation.conjugate(), -(rotation.conjugate() * translation)}; }
  Pose operator*(const Pose& other) const {
    return {(rotation * other.rotation).normalized(), *this * other.translation};
  }
  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const { return rotation * point + translation; }
};

}  // namespace wayfix
