#include "core/odometry/rig_learner.hpp"

#include <algorithm>
#include <cmath>

#include "core/geometry/earth.hpp"
#include "core/odometry/rig_knowledge.hpp"

namespace wayfix {
namespace {

struct LearningLimits {
  /// Driving straight, any focal length fits. It counts as learnt after this much turning: a street corner.
  double lens_turn_rad = 1.2;
  /// A turn counts above this rate.
  double bend_rad_s = 0.1;
  /// A height counts as learnt if its logarithm is known this well, which a lane's width alone does not do.
  double height_sigma = 0.06;
};
constexpr LearningLimits kLearningLimits;

bool has_measured_height(const WindowOdometry& window) {
  return window.road().was_seen() && window.learns_height() &&
         window.height_sigma() < kLearningLimits.height_sigma;
}

}  // namespace

std::optional<double> RigLearner::follow(WindowOdometry& window, const RoadView& road, double interval_s) {
  const Vector3d up_cam = window.window().rig.T_body_cam.rotation.conjugate() * window.up_body();
  const double turn_rad =
      std::min(std::abs(window.latest().turn_rate_body.dot(window.up_body())) * interval_s,
               std::abs(road.turn().turn.dot(up_cam)));
  if (turn_rad > kLearningLimits.bend_rad_s * interval_s) turned_rad_ += turn_rad;
  if (!lane_height_.follow(road, interval_s) || calibration_.camera_height_m) return std::nullopt;
  return window.weigh_height(lane_height_.height_m().value(), kLaneHeightSigma) ? std::nullopt
                                                                                : lane_height_.height_m();
}

double RigLearner::height_m(const WindowOdometry& window) const {
  const bool is_windows = has_measured_height(window) || (window.learns_height() && lane_height_.height_m());
  return calibration_.camera_height_m.value_or(
      is_windows ? window.height_m() : lane_height_.guess_m().value_or(window.height_m()));
}

Calibration RigLearner::learnt(const WindowOdometry& window, const MeasuredScale& scale) const {
  Calibration learnt = calibration_;
  const Rig& rig = window.window().rig;
  if (window.has_imu()) {
    learnt.time_shift_ns += to_nanoseconds(rig.values[RigSlot::kTimeOffset]);
    learnt.T_cam0_imu = rig.T_body_cam.inverse();
    learnt.readout_s = rig.values[RigSlot::kReadout];
  }
  if (learnt.lens_is_guess) {
    learnt.cameras[0] = corrected_lens(learnt.cameras[0], rig);
    // Without a gyro to hold its turns against, a camera needs about twice the turning.
    learnt.lens_is_guess = turned_rad_ < (window.has_imu() ? 1 : 2) * kLearningLimits.lens_turn_rad;
  }
  if (!has_measured_height(window) &&
      !(window.road().was_seen() && scale.sigma < kLearningLimits.height_sigma))
    return learnt;
  const double height_m = window.height_m() * scale.metres_per_unit;
  const std::optional<double> known_m =
      learnt.camera_height_m ? learnt.camera_height_m : lane_height_.height_m();
  if (!learnt.lens_is_guess || window.has_imu()) {
    learnt.camera_height_m = learnt.camera_height_m.value_or(height_m);
  } else if (known_m) {
    // The distance driven measures only the product of height and focal length.
    learnt.camera_height_m = known_m;
    learnt.cameras[0] = lengthened_lens(learnt.cameras[0], height_m / *known_m);
  }
  return learnt;
}

}  // namespace wayfix
