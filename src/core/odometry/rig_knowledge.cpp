#include "core/odometry/rig_knowledge.hpp"

#include "core/geometry/camera_model.hpp"

namespace wayfix {

Rig rig_from(const Calibration& calibration) {
  // A camera that nobody calibrated is behind a car's windscreen. Calibrated ones are as often on a roof or
  // in a van.
  const double usual_height_m = calibration.lens_is_guess ? 1.35 : 1.5;
  Rig rig;
  rig.T_body_cam = calibration.T_cam0_imu.value_or(Pose()).inverse();
  rig.values[RigSlot::kReadout] = calibration.readout_s;
  rig.values[RigSlot::kHeight] = std::log(calibration.camera_height_m.value_or(usual_height_m));
  return rig;
}

RigVector rig_sigmas(const Calibration& calibration, bool with_imu) {
  constexpr double kFixed = 1e-5;
  const bool stereo = calibration.cameras.size() > 1;
  RigVector sigmas = RigVector::Constant(kFixed);
  if (calibration.lens_is_guess && !stereo && with_imu) {
    sigmas[RigSlot::kFocal] = kFocalSigma;
    sigmas[RigSlot::kRadial] = kRadialSigma;
  }
  if (stereo) sigmas[RigSlot::kToeIn] = 0.001;
  if (with_imu) {
    if (!stereo) sigmas[RigSlot::kReadout] = 0.015;
    sigmas[RigSlot::kTimeOffset] = 0.03;
    sigmas.segment<3>(RigSlot::kCameraTurn).setConstant(calibration.T_cam0_imu ? 0.5 * kDegree : 4 * kDegree);
  }
  // With nothing else to give the scale, a free height would only shrink the whole drive. An IMU gives it
  // only as the vehicle accelerates, and the window lets the height go by as much.
  if (!stereo && !calibration.camera_height_m && with_imu) sigmas[RigSlot::kHeight] = kHeldHeightSigma;
  sigmas.segment<2>(RigSlot::kMount).setOnes();
  sigmas[RigSlot::kWheelScale] = 0.02;
  sigmas[RigSlot::kLever] = 1.5;
  return sigmas;
}

// The rig's correction goes from the pixel to the ray, and a lens's polynomial the other way. Its first two
// terms are chosen so that both agree half way to the picture's corner, and near it.
Camera corrected_lens(const Camera& nominal, const Rig& rig) {
  constexpr double kNegligible = 1e-4;
  const double stretch = 1 + rig.values[RigSlot::kFocal];
  const double radial = rig.values[RigSlot::kRadial];
  if (std::abs(stretch - 1) + std::abs(radial) < kNegligible) return nominal;
  Camera camera = nominal;
  camera.fx /= stretch;
  camera.fy /= stretch;
  const double corner_px = std::hypot(nominal.width, nominal.height) / 2;
  Matrix2d powers;
  Vector2d bends;
  for (int i = 0; i < 2; ++i) {
    const double radius_px = (i == 0 ? 0.5 : 0.85) * corner_px;
    const std::optional<Vector2d> ray = to_ray(nominal, {nominal.cx + radius_px, nominal.cy});
    if (!ray) return camera;
    const double radius = ray->norm() * (stretch + radial * ray->squaredNorm());
    const double ideal = nominal.distortion == Distortion::kEquidistant ? std::atan(radius) : radius;
    powers.row(i) << square(ideal), square(square(ideal));
    bends[i] = radius_px / (camera.fx * ideal) - 1;
  }
  const Vector2d terms = powers.inverse() * bends;
  camera.coefficients = {terms[0], terms[1]};
  return camera;
}

Camera lengthened_lens(Camera camera, double factor) {
  camera.fx *= factor;
  camera.fy *= factor;
  if (camera.distortion == Distortion::kEquidistant) return camera;
  camera.coefficients[0] *= square(factor);
  camera.coefficients[1] *= square(square(factor));
  return camera;
}

}  // namespace wayfix
