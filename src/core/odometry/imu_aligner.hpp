#pragma once

#include <array>
#include <deque>
#include <optional>

#include "core/odometry/preintegration.hpp"

namespace wayfix {

struct ImuAlignment {
  /// Added to a frame's timestamp, it gives the time on the IMU's clock.
  double time_offset_s = 0;
  /// Empty while the turns so far have been about one axis only.
  std::optional<Quaterniond> R_imu_cam;
  Vector3d gyro_bias = Vector3d::Zero();
  /// Of the rotation.
  double sigma_rad = 0;

  /// How far the true rotation is from this one at the least. One that is found from the first seconds'
  /// shaking is itself some degrees off.
  [[nodiscard]] double least_angle_to(const Quaterniond& rotation) const {
    constexpr double kSigmas = 2;
    return R_imu_cam ? R_imu_cam->angularDistance(rotation) - kSigmas * sigma_rad : 0;
  }
};

/// Finds the clock offset and the rotation between a camera and an IMU from no starting guess, by matching
/// the turns that the two saw at each of many offsets. The window refines what it finds.
///
///     offset, R = argmin sum |gyro(t + offset) - bias - gain * R * camera(t)|^2
///
/// For each offset R is the solution of Wahba's problem (Mair et al., 2011).
class ImuAligner {
 public:
  /// The camera's own turn between two frames, as a rotation vector.
  void add(std::int64_t from_ns, std::int64_t to_ns, const Vector3d& camera_turn);

  /// Empty until one offset clearly fits best.
  std::optional<ImuAlignment> align(const ImuBuffer& imu, std::int64_t now_ns);

 private:
  static constexpr int kOffsets = 49;
  static constexpr double kOffsetStepS = 0.01;

  struct Turn {
    std::int64_t from_ns;
    std::int64_t to_ns;
    Vector3d camera;
  };
  /// Sums over the turn rates of gyro (g) and camera (c).
  struct Sums {
    Matrix3d g_ct = Matrix3d::Zero();
    Vector3d g = Vector3d::Zero();
    double g_squared = 0;
  };

  void take(const Turn& turn, const ImuBuffer& imu, std::int64_t now_ns);

  std::deque<Turn> waiting_;
  std::array<Sums, kOffsets> sums_;
  Vector3d camera_sum_ = Vector3d::Zero();
  Matrix3d camera_spread_ = Matrix3d::Zero();
  double count_ = 0;
};

}  // namespace wayfix
