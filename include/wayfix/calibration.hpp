#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "wayfix/pose.hpp"

namespace wayfix {

enum class Distortion {
  kRadialTangential,  ///< k1, k2, p1, p2, k3
  kEquidistant,       ///< k1, k2, k3, k4
};

/// A pinhole camera with a lens. Pixel (0, 0) is the centre of the top left pixel.
struct Camera {
  int width = 0;
  int height = 0;
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  Distortion distortion = Distortion::kRadialTangential;
  std::array<double, 5> coefficients{};
};

struct ImuNoise {
  /// Lower limits. The noise in use is measured from the samples, which vibration dominates in a car.
  double gyro_rad_s_sqrt_hz = 3e-4;
  double accel_m_s2_sqrt_hz = 0.02;
  /// How fast the biases wander, per square root of a second.
  double gyro_walk_rad_s = 2e-5;
  double accel_walk_m_s2 = 1e-3;
};

struct Calibration {
  /// None, one, or the two of a stereo rig.
  std::vector<Camera> cameras;
  /// The lens of cam0 is a guess: its focal length and first radial term are learnt while driving.
  bool lens_is_guess = false;
  Pose T_cam1_cam0;
  /// Where it is missing, the rotation is learnt and the IMU is taken to sit at the camera.
  std::optional<Pose> T_cam0_imu;
  /// Added to a frame's timestamp to put it on the IMU's clock.
  std::int64_t time_shift_ns = 0;
  /// From the first row's exposure to the last one's; 0 for a global shutter.
  double readout_s = 0;
  /// Of cam0 above the road. It gives a single camera its scale.
  std::optional<double> camera_height_m;
  ImuNoise imu_noise;
  /// The picture is known to be stabilised, so it does not move with the IMU. Where this is not set, it is
  /// noticed within seconds.
  bool is_stabilised = false;
};

}  // namespace wayfix
