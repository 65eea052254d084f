#pragma once

#include <optional>
#include <vector>

#include "core/odometry/window_state.hpp"

namespace wayfix {

/// Readout, focal length, radial term and toe-in: the rig's first slots.
inline constexpr int kLensSlots = 4;

/// A sighting's error in sigmas, with its derivatives.
struct Reprojection {
  Vector2d residual;
  /// By a twist of the host's camera in the world (rotation about the window's centre, then translation),
  /// then by the lens slots. That by a twist of the sighting's camera is the negative of the first six.
  Eigen::Matrix<double, 2, 6 + kLensSlots, Eigen::RowMajor> jacobian;
  Vector2d by_inverse_depth;
};

/// The cameras of a window's frames, made ready to project many points.
class WindowCameras {
 public:
  explicit WindowCameras(const WindowState& window);

  /// Empty for a point behind the camera.
  [[nodiscard]] std::optional<Reprojection> reproject(const Landmark& landmark,
                                                      const Sighting& sighting) const;

  /// The landmark's inverse depth as seen from a frame.
  [[nodiscard]] double inverse_depth_in(const Landmark& landmark, std::size_t frame) const;

  /// The camera's twist by the frame's attitude, position and velocity, by a delay, and by the rig's camera
  /// turn.
  [[nodiscard]] Eigen::Matrix<double, 6, 13> twist_jacobian(std::size_t frame) const;

 private:
  struct View {
    Matrix3d R_world_cam;
    /// From the window's centre.
    Vector3d centre;
    /// In the camera's frame, for the rolling shutter.
    Vector3d turn_rate;
    Vector3d velocity;
  };

  const WindowState& window_;
  std::int64_t first_id_;
  Matrix3d R_cam1_cam0_;
  Vector2d baseline_;
  std::vector<View> views_;
};

}  // namespace wayfix
