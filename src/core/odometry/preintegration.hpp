#pragma once

#include <deque>
#include <span>

#include "core/geometry/rotation.hpp"
#include "wayfix/calibration.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

struct ImuBias {
  Vector3d gyro = Vector3d::Zero();
  Vector3d accel = Vector3d::Zero();
};

/// The body's change of attitude, velocity and position over an interval, without gravity, in the body's
/// frame at the start.
struct ImuDelta {
  Quaterniond rotation = Quaterniond::Identity();
  Vector3d velocity = Vector3d::Zero();
  Vector3d position = Vector3d::Zero();
};

/// The IMU over one interval, on the manifold (Forster et al., 2017):
///
///     R_j = R_i dR,    v_j = v_i + g t + R_i dv,    p_j = p_i + v_i t + g t^2 / 2 + R_i dp
///
struct Preintegration {
  double duration_s = 0;
  /// False over a gap in the samples: `delta.rotation` is then a guess, and the rest is not to be used.
  bool measured = false;
  /// The bias that `delta` was integrated with, and its derivatives by the bias.
  ImuBias bias;
  ImuDelta delta;
  Matrix3d rotation_by_gyro = Matrix3d::Zero();
  Matrix3d velocity_by_gyro = Matrix3d::Zero();
  Matrix3d velocity_by_accel = Matrix3d::Zero();
  Matrix3d position_by_gyro = Matrix3d::Zero();
  Matrix3d position_by_accel = Matrix3d::Zero();
  /// The noise of the rotation about each body axis, and of the velocity along any.
  Vector3d rotation_variance = Vector3d::Zero();
  double velocity_variance = 0;

  /// `delta` for another bias, to first order.
  [[nodiscard]] ImuDelta corrected(const ImuBias& other) const;
};

/// The recent IMU samples. It measures their noise and integrates them.
class ImuBuffer {
 public:
  explicit ImuBuffer(const ImuNoise& floor) : floor_(floor) {}

  /// Keeps the last few seconds.
  void add(const ImuSample& sample);

  /// Uses no sample later than `horizon_ns`: past the last one, its values are held.
  [[nodiscard]] Preintegration integrate(std::int64_t from_ns, std::int64_t to_ns, std::int64_t horizon_ns,
                                         const ImuBias& bias = {}) const;

  /// The mean rate of turn over an interval, shifted by each of `rates.size()` offsets, which are `step_ns`
  /// apart about zero. Returns false if one of them meets a gap.
  bool rates_at_offsets(std::int64_t from_ns, std::int64_t to_ns, std::int64_t step_ns,
                        std::int64_t horizon_ns, std::span<Vector3d> rates) const;

  /// How much the second before `now_ns` swayed, in units of what a well mounted IMU may show at rest. Empty
  /// in a gap.
  [[nodiscard]] std::optional<double> sway(std::int64_t now_ns) const;
  /// Whether the second before `now_ns` looks like rest. A very smooth cruise does too.
  [[nodiscard]] bool is_quiet(std::int64_t now_ns) const { return sway(now_ns).value_or(1) < 1; }

 private:
  struct Entry {
    ImuSample sample;
    /// Running means up to this sample.
    double period_s = 0;
    Vector3d gyro_variance = Vector3d::Zero();
    double accel_variance = 0;
  };

  void integrate_piece(const Entry& before, const Entry* after, std::int64_t from_ns, std::int64_t to_ns,
                       Preintegration& sum, double& silent_s) const;

  ImuNoise floor_;
  std::deque<Entry> entries_;
  int pairs_ = 0;
};

}  // namespace wayfix
