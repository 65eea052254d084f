#include "core/odometry/rig_knowledge.hpp"

#include "core/geometry/camera_model.hpp"

namespace wayfix {
namespace {

/// What is assumed of a rig that does not state it.
struct RigPriors {
  /// A camera that nobody calibrated is behind a car's windscreen.
  double windscreen_height_m = 1.35;
  /// Calibrated ones are as often on a roof or in a van.
  double calibrated_height_m = 1.5;
  /// A stereo bar flexes by a pixel.
  double toe_in_sigma_rad = 0.001;
  /// Phones read a frame out in 10 to 30 ms.
  double readout_sigma_s = 0.015;
  /// Their two clocks differ by as much once they are roughly aligned.
  double time_offset_sigma_s = 0.03;
  /// Of the camera's rotation, from a calibration.
  double stated_turn_sigma_rad = 0.5 * kDegree;
  /// And from the aligner.
  double found_turn_sigma_rad = 4 * kDegree;
  /// Tyres wear.
  double wheel_scale_sigma = 0.02;
  /// A device sits anywhere from the rear axle to the windscreen.
  double lever_sigma_m = 1.5;
};
constexpr RigPriors kRigPriors;

}  // namespace

Rig rig_from(const Calibration& calibration) {
  const double usual_height_m =
      calibration.lens_is_guess ? kRigPriors.windscreen_height_m : kRigPriors.calibrated_height_m;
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
  if (stereo) sigmas[RigSlot::kToeIn] = kRigPriors.toe_in_sigma_rad;
  if (with_imu) {
    if (!stereo) sigmas[RigSlot::kReadout] = kRigPriors.readout_sigma_s;
    sigmas[RigSlot::kTimeOffset] = kRigPriors.time_offset_sigma_s;
    sigmas.segment<3>(RigSlot::kCameraTurn)
        .setConstant(calibration.T_cam0_imu ? kRigPriors.stated_turn_sigma_rad
                                            : kRigPriors.found_turn_sigma_rad);
  }
  // With nothing else to give the scale, a free height would only shrink the whole drive. An IMU gives it
  // only as the vehicle accelerates, and the window lets the height go by as much.
  if (!stereo && !calibration.camera_height_m && with_imu) sigmas[RigSlot::kHeight] = kHeldHeightSigma;
  sigmas.segment<2>(RigSlot::kMount).setOnes();
  sigmas[RigSlot::kWheelScale] = kRigPriors.wheel_scale_sigma;
  sigmas[RigSlot::kLever] = kRigPriors.lever_sigma_m;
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
