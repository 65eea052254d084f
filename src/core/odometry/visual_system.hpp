#pragma once

#include <vector>

#include "core/odometry/normal_equations.hpp"
#include "core/odometry/reprojection.hpp"
#include "core/tracking/worker_thread.hpp"

namespace wayfix {

/// The sightings of some landmarks, linearised, with the landmarks eliminated one by one. It works in
/// camera twists, six for a frame, and is lifted to the window's slots once at the end.
class VisualSystem {
 public:
  /// `depth_damping` is the information with which each inverse depth is held where it is.
  /// `meanwhile` runs beside the part that cannot be shared out.
  VisualSystem(const WindowState& window, std::vector<Landmark*> landmarks, double depth_damping,
               WorkerThread& worker, const std::function<void()>& meanwhile);

  void add_to(NormalEquations& equations) const;
  /// Moves the landmarks to their best for a step of the window's slots.
  void update_landmarks(const Eigen::VectorXd& step) const;

 private:
  std::vector<Landmark*> landmarks_;
  /// Over the lens slots, then the twists.
  NormalEquations reduced_;
  /// For each twist and lens slot, the window's slots that move it.
  std::vector<std::vector<std::pair<int, double>>> lift_;
  /// For each landmark: its coupling to those and its gradient, both times the third.
  Eigen::MatrixXd coupling_;
  Eigen::VectorXd depth_gradient_;
  Eigen::VectorXd depth_sigma_;
};

}  // namespace wayfix
