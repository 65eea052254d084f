#include "core/odometry/window_state.hpp"

namespace wayfix {

void Rig::add(const RigVector& change) {
  T_body_cam.rotation =
      (T_body_cam.rotation * exp_rotation(change.segment<3>(RigSlot::kCameraTurn))).normalized();
  R_body_vehicle =
      (R_body_vehicle * exp_rotation({0, change[RigSlot::kMount], change[RigSlot::kMount + 1]})).normalized();
  values += change;
  values.segment<5>(RigSlot::kCameraTurn).setZero();
}

RigVector Rig::minus(const Rig& from) const {
  RigVector change = values - from.values;
  change.segment<3>(RigSlot::kCameraTurn) =
      log_rotation(from.T_body_cam.rotation.conjugate() * T_body_cam.rotation);
  change.segment<2>(RigSlot::kMount) =
      log_rotation(from.R_body_vehicle.conjugate() * R_body_vehicle).tail<2>();
  return change;
}

void FrameState::add(const FrameVector& change) {
  T_world_body.rotation =
      (exp_rotation(change.segment<3>(FrameSlot::kAttitude)) * T_world_body.rotation).normalized();
  T_world_body.translation += change.segment<3>(FrameSlot::kPosition);
  v_world += change.segment<3>(FrameSlot::kVelocity);
  bias.gyro += change.segment<3>(FrameSlot::kGyroBias);
  bias.accel += change.segment<3>(FrameSlot::kAccelBias);
  jitter_s += change[FrameSlot::kJitter];
}

FrameVector FrameState::minus(const FrameState& from) const {
  FrameVector change;
  change << log_rotation(T_world_body.rotation * from.T_world_body.rotation.conjugate()),
      T_world_body.translation - from.T_world_body.translation, v_world - from.v_world,
      bias.gyro - from.bias.gyro, bias.accel - from.bias.accel, jitter_s - from.jitter_s;
  return change;
}

Pose WindowState::camera_pose(const WindowFrame& frame) const {
  const double late_s = lateness_s(frame);
  const Pose& body = frame.state.T_world_body;
  return Pose{body.rotation * exp_rotation(frame.turn_rate_body * late_s),
              body.translation + frame.state.v_world * late_s} *
         rig.T_body_cam;
}

bool is_equally_far(const std::map<std::int64_t, Landmark>& landmarks) {
  // Of the inverse depths, over their mean. A street has 0.5 or more.
  constexpr double kLeastSpread = 0.2;
  double sum = 0;
  double squares = 0;
  for (const auto& [id, landmark] : landmarks) {
    sum += landmark.inverse_depth;
    squares += square(landmark.inverse_depth);
  }
  return squares * static_cast<double>(landmarks.size()) < (1 + square(kLeastSpread)) * square(sum);
}

FrameState predict(const FrameState& state, const Preintegration& imu) {
  const double dt = imu.duration_s;
  const ImuDelta delta = imu.corrected(state.bias);
  const Quaterniond& rotation = state.T_world_body.rotation;
  FrameState next = state;
  next.jitter_s = 0;
  next.T_world_body.rotation = (rotation * delta.rotation).normalized();
  if (imu.measured) {
    const Vector3d gravity(0, 0, -kGravity);
    next.v_world += gravity * dt + rotation * delta.velocity;
    next.T_world_body.translation += state.v_world * dt + gravity * dt * dt / 2 + rotation * delta.position;
  } else {
    next.v_world = next.T_world_body.rotation * (rotation.conjugate() * state.v_world);
    next.T_world_body.translation += (state.v_world + next.v_world) * dt / 2;
  }
  return next;
}

}  // namespace wayfix
