#pragma once

#include <vector>

#include "core/odometry/normal_equations.hpp"
#include "core/odometry/window_state.hpp"
#include "core/tracking/worker_thread.hpp"

namespace wayfix {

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
  /// Of a slot of the rig, by all that has left the window.
  [[nodiscard]] double sigma(int slot) const;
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
  /// Where the prior was linearised.
  Rig prior_rig_;
  std::vector<FrameState> prior_frames_;
};

}  // namespace wayfix
