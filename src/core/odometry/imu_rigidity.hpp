#pragma once

#include <array>
#include <deque>
#include <optional>

#include "core/odometry/preintegration.hpp"

namespace wayfix {

/// Checks that the picture shakes as the gyro says, at any offset of the clocks. Slow turns are left out,
/// since a stabiliser follows those.
///
///     correlation = max over offset and R of sum gyro(t + offset) . R camera(t) / (|gyro| |camera|)
///
class ImuRigidityCheck {
 public:
  enum class Verdict {
    kUnknown,     ///< Too little shaking yet.
    kRigid,       ///< The picture moves with the IMU.
    kTurned,      ///< It does, but about other axes than the stated ones.
    kStabilised,  ///< It hardly shakes at all.
  };

  /// The camera's own turn between two frames; empty where the tracks did not tell.
  void add(std::int64_t from_ns, std::int64_t to_ns, const std::optional<Vector3d>& camera_turn);
  /// By the last seconds. Without `R_imu_cam` it is never `kTurned`.
  Verdict judge(const ImuBuffer& imu, std::int64_t now_ns, const std::optional<Quaterniond>& R_imu_cam);

 private:
  static constexpr int kOffsets = 21;
  static constexpr std::int64_t kOffsetStepNs = 20'000'000;

  /// Rates in rad/s: the camera's, and the gyro's at each offset.
  struct Span {
    std::int64_t from_ns = 0;
    std::int64_t to_ns = 0;
    Vector3d camera = Vector3d::Zero();
    std::array<Vector3d, kOffsets> gyro = {};
  };

  bool take(Span span, const ImuBuffer& imu, std::int64_t now_ns);

  std::optional<Span> open_;
  std::deque<Span> waiting_;
  /// The slow part of the rates, and the spans without it.
  std::optional<Span> slow_;
  std::deque<Span> shakes_;
};

}  // namespace wayfix
