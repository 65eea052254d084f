#include "core/odometry/reprojection.hpp"

namespace wayfix {

WindowCameras::WindowCameras(const WindowState& window)
    : window_(window),
      first_id_(window.frames.front().id),
      R_cam1_cam0_(window.T_cam1_cam0.rotation.toRotationMatrix()),
      baseline_(window.T_cam1_cam0.translation.head<2>().normalized()) {
  const Vector3d origin = window.frames.front().state.T_world_body.translation;
  for (const WindowFrame& frame : window.frames) {
    const Pose pose = window.camera_pose(frame);
    views_.push_back({pose.rotation.toRotationMatrix(), pose.translation - origin,
                      window.rig.T_body_cam.rotation.conjugate() * frame.turn_rate_body,
                      pose.rotation.conjugate() * frame.state.v_world});
  }
}

// Points are multiplied by the inverse depth throughout, so that infinity is an ordinary place.
[[gnu::flatten]] std::optional<Reprojection> WindowCameras::reproject(const Landmark& landmark,
                                                                      const Sighting& sighting) const {
  const View& host = views_[landmark.host.frame_id - first_id_];
  const View& view = views_[sighting.frame_id - first_id_];
  const RigVector& rig = window_.rig.values;
  const double rho = landmark.inverse_depth;
  const auto stretch = [&](const Vector2d& ray) {
    return 1 + rig[RigSlot::kFocal] + rig[RigSlot::kRadial] * ray.squaredNorm();
  };

  // A row is exposed while the camera moves on from the middle of the frame.
  const Vector3d seen = (landmark.host.ray * stretch(landmark.host.ray)).homogeneous();
  const Vector3d host_drift = landmark.host.row * (host.turn_rate.cross(seen) + host.velocity * rho);
  const Vector3d in_world =
      host.R_world_cam * (seen + rig[RigSlot::kReadout] * host_drift) + host.centre * rho;
  Vector3d point = view.R_world_cam.transpose() * (in_world - view.centre * rho);
  const Vector3d drift = sighting.row * (view.turn_rate.cross(point) + view.velocity * rho);
  point -= rig[RigSlot::kReadout] * drift;
  if (sighting.second_camera) point = (R_cam1_cam0_ * point + window_.T_cam1_cam0.translation * rho).eval();
  if (point.z() < 0.05) return std::nullopt;

  const double shrink = 1 / stretch(sighting.ray);
  const double nearness = 1 / point.z();
  const Vector2d ray = point.head<2>() * nearness;
  Reprojection result;
  const Vector2d by_toe_in = baseline_ * (sighting.second_camera ? sighting.weight : 0);
  result.residual = sighting.weight * (ray * shrink - sighting.ray) + by_toe_in * rig[RigSlot::kToeIn];
  // Both rows of the derivatives go together, as the two lanes of a vector.
  using Rows = Eigen::Matrix<double, 2, 3>;
  const double gain = sighting.weight * shrink * nearness;
  Rows by_point;
  by_point << Vector2d(gain, 0), Vector2d(0, gain), -ray * gain;
  Vector2d by_baseline = Vector2d::Zero();
  if (sighting.second_camera) {
    by_baseline = by_point * window_.T_cam1_cam0.translation;
    by_point = (by_point * R_cam1_cam0_).eval();
  }
  const Rows by_world = by_point * view.R_world_cam.transpose();
  const Rows by_seen = by_world * host.R_world_cam;
  result.by_inverse_depth = by_baseline + by_world * (host.centre - view.centre) +
                            rig[RigSlot::kReadout] * (by_seen * host.velocity * landmark.host.row -
                                                      by_point * view.velocity * sighting.row);
  const Vector2d by_host_stretch = by_seen.leftCols<2>() * landmark.host.ray;
  const Vector2d by_own_stretch = -sighting.weight * square(shrink) * ray;
  auto& jacobian = result.jacobian;
  jacobian.col(0) = in_world.y() * by_world.col(2) - in_world.z() * by_world.col(1);
  jacobian.col(1) = in_world.z() * by_world.col(0) - in_world.x() * by_world.col(2);
  jacobian.col(2) = in_world.x() * by_world.col(1) - in_world.y() * by_world.col(0);
  jacobian.middleCols<3>(3) = by_world * rho;
  jacobian.col(6 + RigSlot::kReadout) = by_seen * host_drift - by_point * drift;
  jacobian.col(6 + RigSlot::kFocal) = by_host_stretch + by_own_stretch;
  jacobian.col(6 + RigSlot::kRadial) =
      by_host_stretch * landmark.host.ray.squaredNorm() + by_own_stretch * sighting.ray.squaredNorm();
  jacobian.col(6 + RigSlot::kToeIn) = by_toe_in * (window_.holds_toe_in ? 0 : 1);
  return result;
}

double WindowCameras::inverse_depth_in(const Landmark& landmark, std::size_t frame) const {
  const View& host = views_[landmark.host.frame_id - first_id_];
  const View& view = views_[frame];
  const Vector3d seen = (landmark.host.ray * (1 + window_.rig.values[RigSlot::kFocal])).homogeneous();
  const double z = view.R_world_cam.col(2).dot(host.R_world_cam * seen +
                                               (host.centre - view.centre) * landmark.inverse_depth);
  return landmark.inverse_depth / std::max(z, 0.05);
}

Eigen::Matrix<double, 6, 13> WindowCameras::twist_jacobian(std::size_t frame) const {
  const View& view = views_[frame];
  const FrameState& state = window_.frames[frame].state;
  const Vector3d arm = state.T_world_body.rotation * window_.rig.T_body_cam.translation;
  const Vector3d turn_rate = view.R_world_cam * view.turn_rate;
  Eigen::Matrix<double, 6, 13> jacobian;
  jacobian << Matrix3d::Identity(), Matrix3d::Zero(), Matrix3d::Zero(), turn_rate, view.R_world_cam,  //
      -hat(arm), Matrix3d::Identity(), Matrix3d::Identity() * window_.lateness_s(window_.frames[frame]),
      state.v_world + turn_rate.cross(arm), Matrix3d::Zero();
  // So far the lower rows move the camera's centre; a twist turns about the window's.
  jacobian.bottomRows<3>() += hat(view.centre) * jacobian.topRows<3>();
  return jacobian;
}

}  // namespace wayfix
