#pragma once

#include <optional>

#include "core/odometry/motion.hpp"
#include "core/odometry/window_odometry.hpp"

namespace wayfix {

/// Puts the window's covariance into the terms in which the fusion takes an odometry's errors. This, and the
/// innovations from which the fusion learns their size, is all that decides how far the cameras are believed.
class CameraMotion {
 public:
  /// The calibration must outlive it.
  CameraMotion(const Calibration& calibration, const CameraErrors& errors)
      : calibration_(calibration), errors_(errors) {}

  /// The motion of the calibration's body since the last call, given the camera's pose on an unbroken path.
  /// Empty while the pictures do not tell it.
  std::optional<Motion> advance(const WindowOdometry& window, const PoseSample& camera);

  /// The next motion tells the fusion that the camera is `ratio` times as high as the window holds it.
  void tell_height(double ratio) { height_ratio_ = ratio; }
  /// The motion so far had a false vertical or a false scale.
  void disown_past() { has_new_axes_ = has_given_; }

 private:
  [[nodiscard]] Motion errors_of(const WindowOdometry& window, double dt) const;
  void add_revisions(const WindowOdometry& window, Motion& motion);
  void add_height(const WindowOdometry& window, Motion& motion);

  const Calibration& calibration_;
  CameraErrors errors_;
  std::optional<PoseSample> last_;

  bool has_given_ = false;
  bool was_silent_ = true;
  bool has_new_axes_ = false;
  bool has_told_speed_ = false;
  std::optional<double> height_ratio_;
  /// What the fusion has been told: the rig, the variance of the window's scale, and the information on the
  /// height.
  RigVector told_rig_ = RigVector::Zero();
  double told_variance_ = 0;
  double told_information_ = 0;
};

}  // namespace wayfix
