#include "core/geometry/rotation.hpp"

#include <gtest/gtest.h>

#include "support/properties.hpp"

namespace wayfix {
namespace {

TEST(Rotation, LogUndoesExp) {
  for_all([] {
    const Vector3d v = any_vector(1.8) * std::pow(10.0, any_integer(-12, 0));
    const Quaterniond opposite(-exp_rotation(v).coeffs());
    return (log_rotation(exp_rotation(v)) - v).norm() < 1e-12 && (log_rotation(opposite) - v).norm() < 1e-12;
  });
}

TEST(Rotation, RightJacobianMatchesDifferences) {
  for_all([] {
    const Vector3d v = any_vector(1.5);
    const Vector3d d = any_vector(1e-6);
    return exp_rotation(v + d).angularDistance(exp_rotation(v) * exp_rotation(right_jacobian(v) * d)) < 1e-10;
  });
}

TEST(Rotation, WahbaRecoversARotationFromTwoVectors) {
  for_all([] {
    const Quaterniond rotation = exp_rotation(any_vector(1.8));
    const Vector3d a(1, 0.2, 0);
    const Vector3d b(0, 1, -3);
    return best_rotation(rotation * a * a.transpose() + rotation * b * b.transpose())
               .angularDistance(rotation) < 1e-9;
  });
}

TEST(Rotation, AFrameIsFoundEvenWhenForwardIsUp) {
  const Quaterniond frame = frame_from(Vector3d::UnitY(), Vector3d::UnitY());
  EXPECT_TRUE((frame * Vector3d::UnitZ()).isApprox(Vector3d::UnitY()));
}

}  // namespace
}  // namespace wayfix
