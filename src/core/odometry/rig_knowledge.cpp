#include "core/odometry/rig_knowledge.hpp"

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
  // With nothing else to give the scale, a free height would only shrink the whole drive.
  if (!stereo && !calibration.camera_height_m && with_imu) sigmas[RigSlot::kHeight] = kHeightSigma;
  sigmas.segment<2>(RigSlot::kMount).setOnes();
  sigmas[RigSlot::kWheelScale] = 0.02;
  sigmas[RigSlot::kLever] = 1.5;
  return sigmas;
}

Camera corrected_lens(Camera nominal, const Rig& rig) {
  const double stretch = 1 + rig.values[RigSlot::kFocal];
  nominal.fx /= stretch;
  nominal.fy /= stretch;
  nominal.coefficients[0] =
      (nominal.coefficients[0] - rig.values[RigSlot::kRadial] / stretch) / square(stretch);
  return nominal;
}

}  // namespace wayfix
