#pragma once

#include <vector>

#include "core/odometry/normal_equations.hpp"
#include "core/odometry/window_state.hpp"
#include "core/tracking/worker_thread.hpp"

namespace wayfix {

/// How well a window knows its newest frame, by its own Hessian. Each is a standard deviation.
struct WindowSigmas {
  /// Of the last stride's velocity along itself, for a given height of the camera, and across the body.
  double speed_m_s = HUGE_VAL;
  double side_m_s = 0;
  /// Of the turn about the vertical, per square root of a second.
  double turn_rad = 0;
  /// Of the height's logarithm.
  double height = 0;
  /// Of the gyro's bias about the vertical, and of the accelerometer's along the way.
  double gyro_bias_rad_s = 0;
  double accel_bias_m_s2 = 0;
};

/// Bundle adjustment over the last few keyframes. What has left the window stays in it as a prior.
/// As in OKVIS (Leutenegger et al., 2015) and VINS-Mono (Qin et al., 2018), it minimises
///
///     prior + sum of Cauchy(reprojection) + sum of the factors in motion_factors.hpp
///
/// with each landmark an inverse depth in its first frame, which the Schur complement eliminates.
class SlidingWindow {
 public:
  /// `start` has one frame. The sigmas say how well that and the rig are known.
  SlidingWindow(WindowState start, const RigVector& rig_sigmas, const FrameVector& frame_sigmas);

  WindowState& state() { return state_; }
  [[nodiscard]] const WindowState& state() const { return state_; }

  /// Gauss-Newton, until the steps are small or the iterations are used up.
  void solve(int iterations, WorkerThread& worker);
  /// Folds the oldest frame, and the landmarks that it hosts, into the prior.
  void marginalise_oldest();
  /// Takes back the newest frame, which must have come after the last marginalisation.
  void drop_newest();
  /// Lets a slot of the rig wander by `variance`.
  void loosen(int slot, double variance);
  /// Lets the logarithm of the scale wander by `variance`.
  void loosen_scale(double variance);
  /// It must follow a `solve` directly. `up_body` is the vertical in the newest frame.
  [[nodiscard]] WindowSigmas sigmas(const Vector3d& up_body) const;
  /// Adds to the prior that a plain slot of the rig has been measured.
  void measure(int slot, double value, double sigma);
  /// Multiplies every length by `factor`, about the oldest frame. The cameras alone cannot tell the
  /// difference.
  void rescale(double factor);
  /// Replaces the vehicle's frame, and what was known of it by `sigma`.
  void remount(const Quaterniond& R_body_vehicle, double sigma);

 private:
  void add_prior(NormalEquations& equations) const;
  void hold_gauge(NormalEquations& equations) const;
  void forbid_pincushion(NormalEquations& equations) const;

  WindowState state_;
  NormalEquations prior_;
  /// Of the last step of `solve`.
  Factorisation factor_;
  /// Where the prior was linearised.
  Rig prior_rig_;
  std::vector<FrameState> prior_frames_;
};

}  // namespace wayfix
