#pragma once

#include "core/odometry/reprojection.hpp"
#include "core/odometry/window_state.hpp"
#include "pipeline/simulation/random.hpp"

namespace wayfix {

/// A stereo rig with an IMU that speeds up through a bend. Its sightings have 0.1 sigma of noise.
inline WindowState bending_window(int frames, int landmarks) {
  constexpr std::int64_t kFrameNs = 100'000'000;
  Random random(3, 0);
  WindowState window;
  window.rig.T_body_cam = {Quaterniond(0.5, -0.5, 0.5, -0.5), {1, 0.2, 0.5}};
  window.T_cam1_cam0 = {exp_rotation({0.01, 0.02, 0}), {-0.5, 0, 0}};
  ImuBuffer imu({});
  for (int i = 0; i <= 10 * frames; ++i) imu.add({i * kFrameNs / 10, {0.02, -0.01, 0.3}, {1, 3, kGravity}});
  for (int i = 0; i < frames; ++i) {
    WindowFrame frame{i, i * kFrameNs, 0, 1e-3};
    frame.turn_rate_body = {0.02, -0.01, 0.3};
    frame.state.v_world = {10, 0, 0};
    if (i > 0) {
      frame.imu = imu.integrate((i - 1) * kFrameNs, i * kFrameNs, i * kFrameNs);
      frame.state = predict(window.frames.back().state, frame.imu);
    }
    window.frames.push_back(frame);
  }
  for (int id = 0; id < landmarks; ++id) {
    const Vector2d ray{random.uniform(-0.4, 0.4), random.uniform(-0.3, 0.3)};
    Landmark landmark{{id % (frames - 1), ray, ray.y(), 1000}, 1 / random.uniform(15, 40), {}};
    const Vector3d point = window.camera_pose(window.frames[landmark.host.frame_id]) *
                           (ray.homogeneous() / landmark.inverse_depth);
    for (int i = id % (frames - 1); i < frames; ++i) {
      const Vector3d seen = window.camera_pose(window.frames[i]).inverse() * point;
      for (const bool second : {false, true}) {
        const Vector2d own =
            (second ? window.T_cam1_cam0 * seen : seen).hnormalized() + random.normal3(1e-4).head<2>();
        if (second || i > landmark.host.frame_id)
          landmark.sightings.push_back({i, own, own.y(), 1000, second});
      }
    }
    window.landmarks[id] = landmark;
  }
  return window;
}

/// The window moved by a step of its slots.
inline WindowState stepped(WindowState window, const Eigen::VectorXd& step) {
  window.rig.add(step.head<RigSlot::kCount>());
  for (std::size_t i = 0; i < window.frames.size(); ++i)
    window.frames[i].state.add(step.segment<FrameSlot::kCount>(slot_of(i, 0)));
  return window;
}

}  // namespace wayfix
