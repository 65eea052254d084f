#pragma once

#include <vector>

#include "core/odometry/normal_equations.hpp"
#include "core/odometry/window_state.hpp"
#include "core/tracking/helper.hpp"

namespace wayfix {

/// Bundle adjustment over the last few keyframes. What has left the window stays in it as a prior.
class SlidingWindow {
 public:
  /// `start` has one frame. The sigmas say how well that and the rig are known.
  SlidingWindow(WindowState start, const RigVector& rig_sigmas, const FrameVector& frame_sigmas);

  WindowState& state() { return state_; }
  [[nodiscard]] const WindowState& state() const { return state_; }

  /// Gauss-Newton, until the steps are small or the iterations are used up.
  void solve(int iterations, Helper& helper);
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
