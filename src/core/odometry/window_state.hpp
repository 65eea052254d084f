#pragma once

#include <deque>
#include <map>
#include <optional>
#include <vector>

#include "core/odometry/preintegration.hpp"
#include "core/tracking/road_plane.hpp"

namespace wayfix {

/// The unknowns that all frames share. They come first in the window's error vector.
struct RigSlot {
  enum : int {
    kReadout = 0,  ///< [s]
    kFocal = 1,    ///< a true ray is the nominal one times 1 + focal + radial * r²
    kRadial = 2,
    kToeIn = 3,       ///< a shift of the second camera's rays along the baseline, as when the rig flexes
    kTimeOffset = 4,  ///< added to a frame's timestamp [s]
    kCameraTurn = 5,  ///< of the camera in the body, about the camera's axes [rad]
    kMount = 8,       ///< pitch and yaw of the vehicle's frame in the body's [rad]
    kHeight = 10,     ///< logarithm of the camera's height above the road in metres
    kWheelScale = 11,
    kLever = 12,  ///< how far the body sits ahead of the rear axle [m]
    kCount = 13,
  };
};

/// The unknowns of each frame.
struct FrameSlot {
  enum : int {
    kAttitude = 0,  ///< a rotation vector in the world's frame
    kPosition = 3,
    kVelocity = 6,
    kGyroBias = 9,
    kAccelBias = 12,
    kJitter = 15,  ///< this frame's own error of timing [s]
    kCount = 16,
  };
};

using RigVector = Eigen::Matrix<double, RigSlot::kCount, 1>;
using FrameVector = Eigen::Matrix<double, FrameSlot::kCount, 1>;

inline int slot_of(std::size_t frame, int slot) {
  return RigSlot::kCount + static_cast<int>(frame) * FrameSlot::kCount + slot;
}

struct Rig {
  Pose T_body_cam;
  Quaterniond R_body_vehicle = Quaterniond::Identity();
  /// The slots that are plain numbers.
  RigVector values = RigVector::Zero();

  void add(const RigVector& change);
  [[nodiscard]] RigVector minus(const Rig& from) const;
};

/// The world's z axis is up.
struct FrameState {
  Pose T_world_body;
  Vector3d v_world = Vector3d::Zero();
  ImuBias bias;
  double jitter_s = 0;

  void add(const FrameVector& change);
  [[nodiscard]] FrameVector minus(const FrameState& from) const;
};

struct SpeedReading {
  double speed_m_s = 0;
  double sigma_m_s = 0;
};

/// The road's normal as a keyframe measured it, and the common one that it is held to.
struct RoadNormals {
  Vector3d measured_body;
  Vector3d common_world;
};

struct WindowFrame {
  std::int64_t id = 0;
  /// The instant of `state`, on the IMU's clock, and how much later that is than the frame's timestamp.
  std::int64_t time_ns = 0;
  double shift_s = 0;
  double jitter_sigma_s = 1e-4;
  FrameState state;
  Vector3d turn_rate_body = Vector3d::Zero();
  /// Since the frame before.
  Preintegration imu;
  std::optional<RoadStride> road;
  /// Where the view from above has the camera heading, in its own frame.
  std::optional<Vector3d> heading_cam;
  bool standing = false;
  bool on_wheels = false;
  std::optional<SpeedReading> speed;
  std::optional<RoadNormals> normals;
};

struct Sighting {
  std::int64_t frame_id = 0;
  /// Through the nominal lens.
  Vector2d ray;
  /// From -0.5 for the top row to 0.5 for the bottom one.
  double row = 0;
  /// One over the standard deviation of `ray`.
  double weight = 1;
  bool second_camera = false;
};

/// A point, held as its inverse depth along the ray on which its host frame saw it.
struct Landmark {
  Sighting host;
  double inverse_depth = 0;
  std::vector<Sighting> sightings;
};

struct WindowState {
  Rig rig;
  Pose T_cam1_cam0;
  ImuNoise imu_noise;
  /// Oldest first. Their ids count up by one.
  std::deque<WindowFrame> frames;
  /// By the id of their track.
  std::map<std::int64_t, Landmark> landmarks;
  /// Where all is equally far, as below a drone, toe-in cannot be told from scale. Left free, it would drift.
  bool holds_toe_in = false;

  [[nodiscard]] int size() const { return slot_of(frames.size(), 0); }
  [[nodiscard]] std::size_t index_of(std::int64_t frame_id) const {
    return static_cast<std::size_t>(frame_id - frames.front().id);
  }
  /// How long after the frame's state it was really exposed.
  [[nodiscard]] double lateness_s(const WindowFrame& frame) const {
    return rig.values[RigSlot::kTimeOffset] - frame.shift_s + frame.state.jitter_s;
  }
  /// The camera's pose in the middle of the frame's exposure.
  [[nodiscard]] Pose camera_pose(const WindowFrame& frame) const;
};

/// Whether the landmarks are all at about one distance.
bool is_equally_far(const std::map<std::int64_t, Landmark>& landmarks);

/// The state after an interval: by the IMU where it spoke, else straight on at the same speed.
FrameState predict(const FrameState& state, const Preintegration& imu);

}  // namespace wayfix
