#pragma once

#include <Eigen/Core>

namespace wayfix {

/// The motion sensors' sources of noise, whose size is learnt from the drive.
struct Noise {
  enum Source : int {
    kAccelerometer,
    kAccelWalk,  ///< of the accelerometer's bias
    kGyro,
    kSlip,            ///< how far the body moves other than along the vehicle's axis
    kOdometryStride,  ///< of each displacement, along itself
    kOdometrySide,    ///< and across
    kOdometryScale,
    kOdometryTurn,
    kWheels,
    kCount,
    kFixed = kCount,  ///< Not learnt.
  };
};

/// A number for each source of noise.
using PerNoise = Eigen::Array<double, Noise::kCount, 1>;

/// Each source's standard deviation, as a multiple of its nominal one.
using NoiseLevels = PerNoise;

}  // namespace wayfix
