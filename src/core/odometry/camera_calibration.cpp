#include "core/odometry/camera_odometry.hpp"
#include "core/odometry/rig_knowledge.hpp"

// What CameraOdometry has learnt of its rig.

namespace wayfix {
namespace {

struct LearningLimits {
  /// Driving straight, any focal length fits. It counts as learnt after this much turning: a street corner.
  double lens_turn_rad = 1.2;
  /// A height counts as learnt if its logarithm is known this well, which a lane's width alone does not do.
  double height_sigma = 0.06;
};
constexpr LearningLimits kLearningLimits;

}  // namespace

Quaterniond CameraOdometry::learnt_imu_rotation() const {
  if (!knows_imu() || (calibration_.T_cam0_imu && !imu_was_turned_)) return Quaterniond::Identity();
  return (run_->window().rig.T_body_cam.rotation * calibration_.T_cam0_imu.value_or(Pose()).rotation)
      .conjugate();
}

std::int64_t CameraOdometry::learnt_time_shift_ns() const {
  return calibration_.time_shift_ns +
         (knows_imu() ? to_nanoseconds(run_->window().rig.values[RigSlot::kTimeOffset]) : 0);
}

bool CameraOdometry::knows_lens() const {
  // Without a gyro to hold its turns against, a camera needs about twice the turning.
  return !calibration_.lens_is_guess ||
         turned_rad_ > (run_->has_imu() ? 1 : 2) * kLearningLimits.lens_turn_rad;
}

double CameraOdometry::height_m() const {
  const bool is_measured = run_->road().was_seen() && (run_->has_imu() || has_speed_) &&
                           (lane_height_.height_m() || run_->height_sigma() < kLearningLimits.height_sigma);
  return calibration_.camera_height_m.value_or(is_measured ? unit()
                                                           : lane_height_.guess_m().value_or(unit()));
}

Calibration CameraOdometry::learnt_calibration(const MeasuredScale& scale) const {
  Calibration learnt = calibration_;
  if (!run_) return learnt;
  const Rig& rig = run_->window().rig;
  learnt.time_shift_ns = learnt_time_shift_ns();
  learnt.is_stabilised = learnt.is_stabilised || counts_.was_stabilised;
  if (knows_imu()) {
    learnt.T_cam0_imu = rig.T_body_cam.inverse();
    learnt.readout_s = rig.values[RigSlot::kReadout];
  } else if (counts_.mounting_was_wrong) {
    learnt.T_cam0_imu.reset();
  }
  if (learnt.lens_is_guess) learnt.cameras[0] = corrected_lens(learnt.cameras[0], rig);
  learnt.lens_is_guess = !knows_lens();
  if (!run_->road().was_seen()) return learnt;

  const bool is_measured =
      scale.sigma < kLearningLimits.height_sigma ||
      ((run_->has_imu() || has_speed_) && run_->height_sigma() < kLearningLimits.height_sigma);
  if (!is_measured) return learnt;
  const double height_m = unit() * scale.metres_per_unit;
  if (knows_lens() || run_->has_imu()) {
    learnt.camera_height_m = learnt.camera_height_m.value_or(height_m);
  } else if (const std::optional<double> known =
                 learnt.camera_height_m ? learnt.camera_height_m : lane_height_.height_m()) {
    // The distance driven measures only the product of height and focal length.
    learnt.camera_height_m = known;
    learnt.cameras[0] = lengthened_lens(learnt.cameras[0], height_m / *known);
  }
  return learnt;
}

}  // namespace wayfix
