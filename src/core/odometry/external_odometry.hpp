#pragma once

#include <optional>

#include "core/odometry/imu_aligner.hpp"
#include "core/odometry/motion.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// Poses of another odometry in, motion out, with the errors that such systems usually have.
///
/// The poses are taken to be the IMU's. If their turns show other axes, as an AR camera's do, the motion is
/// turned into the IMU's frame from then on.
class ExternalMotion {
 public:
  explicit ExternalMotion(bool metric) : metric_(metric) {}

  void add(const ImuSample& sample);

  /// Empty where no car could have moved so: the odometry was reset or closed a loop.
  std::optional<Motion> between(const PoseSample& before, const PoseSample& after);

 private:
  bool metric_;
  ImuBuffer imu_{ImuNoise()};
  /// Empty once the axes are known.
  std::optional<ImuAligner> aligner_{std::in_place};
  Pose T_imu_odometry_;
};

}  // namespace wayfix
