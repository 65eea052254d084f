#pragma once

#include "core/odometry/keyframe_view.hpp"
#include "core/odometry/sliding_window.hpp"

// When the constraints of a vehicle hold in the window.
namespace wayfix {

/// Fewer tracks than this say nothing of the motion.
inline constexpr int kFewestSightings = 12;

/// Whether the vehicle is at rest at the `predicted` frame, which follows the solved frame `before`.
bool is_standing(const KeyframeView& view, const WindowFrame& before, const WindowFrame& predicted,
                 const ImuBuffer& imu, bool blind);

/// Learns which way the vehicle faces in the body, and notices when that changes.
/// A wheeled vehicle moves along its own axis (Dissanayake et al., 2001), so that axis is the direction of
/// the strides.
class MountingEstimator {
 public:
  /// After each solve. Returns true if the device was knocked, and its mounting has been set anew.
  bool watch(SlidingWindow& window, const Vector3d& up_body);

  /// Whether the body is known to move along the vehicle's axis.
  [[nodiscard]] bool grips() const { return mounted_ && skids_ == 0; }

 private:
  bool mounted_ = false;
  int skids_ = 0;
};

}  // namespace wayfix
