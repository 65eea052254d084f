#include "core/odometry/motion_factors.hpp"

namespace wayfix {
namespace {

/// The sigmas of the window's factors. Walks are per square root of a second.
struct FactorNoise {
  /// How a driver steers unseen, with no IMU.
  double turn_walk_rad = 0.2;
  /// And how they change speed.
  double speed_walk_m_s = 1.5;
  /// A gyro's errors of scale and axes, per square root of a radian turned.
  double turn_noise = 0.002;
  /// Part of what the samples scatter by is the sway that the camera sees too.
  double integrated_noise_share = 0.2;
  /// What a camera gets wrong in one stride grows with the stride by this share. The growth is part of the
  /// derivative, or a smaller world would always fit better.
  double stride_share = 0.01;
  /// The biases walk this many times faster than stated, since they also stand in for errors of scale and
  /// alignment.
  double bias_slack = 3;
  /// A standing car still rocks on its springs.
  double sway_m = 0.002;
  /// That rocking has this speed.
  double creep_m_s = 0.02;
  /// Sideways, the body sways.
  double slip_m_s = 0.1;
  /// The tyres slip by half a degree.
  double slip_rad = 0.01;
  /// They slip more in a bend, in rad per rad/m.
  double slip_per_curvature_m = 0.2;
  /// Below this speed a velocity has no direction for the tyres' grip.
  double has_course_m_s = 0.5;
  /// Below this one it has none for a wheel speed.
  double is_rolling_m_s = 0.1;
  /// The vanishing point is off the direction of travel by this, as the road bends ahead.
  double vanishing_rad = 0.05;
  /// In a turn the camera also swings out, being this far ahead of the rear axle.
  double lever_m = 2;
  /// A road's normal differs by this from place to place.
  double uneven_rad = 0.6 * kDegree;
  /// The scale of Cauchy's loss, at which it is 95% efficient on Gaussian errors.
  double cauchy_sigmas = 2.4;
};
constexpr FactorNoise kFactors;

constexpr int kAttitude = FrameSlot::kAttitude;
constexpr int kPosition = FrameSlot::kPosition;
constexpr int kVelocity = FrameSlot::kVelocity;

struct Interval {
  const WindowFrame& before;
  const WindowFrame& after;
  /// The first slots of the two frames.
  int i;
  int j;
  ImuDelta delta;
  double dt;
};

void add_rotation(const Interval& span, std::vector<FactorRow>& rows) {
  const Preintegration& imu = span.after.imu;
  const Quaterniond& R_j = span.after.state.T_world_body.rotation;
  const Vector3d error = log_rotation(span.delta.rotation.conjugate() *
                                      span.before.state.T_world_body.rotation.conjugate() * R_j);
  const Matrix3d by_attitude = right_jacobian(error).inverse() * R_j.conjugate().toRotationMatrix();
  const double turned_rad = log_rotation(span.delta.rotation).norm();
  for (int k = 0; k < 3; ++k) {
    const double variance = imu.measured ? imu.rotation_variance[k] + square(kFactors.turn_noise) * turned_rad
                                         : square(kFactors.turn_walk_rad) * span.dt;
    FactorRow& row = rows.emplace_back(FactorRow{error[k], std::sqrt(variance)});
    row.by(span.j + kAttitude, by_attitude.row(k));
    row.by(span.i + kAttitude, -by_attitude.row(k));
    row.by(span.i + FrameSlot::kGyroBias, -imu.rotation_by_gyro.row(k));
  }
}

// The position is compared with the mean of the two velocities, which makes its noise independent of theirs.
void add_inertial(const Interval& span, std::vector<FactorRow>& rows) {
  const Preintegration& imu = span.after.imu;
  const FrameState& a = span.before.state;
  const FrameState& b = span.after.state;
  const double dt = span.dt;
  const Matrix3d axes = a.T_world_body.rotation.toRotationMatrix();
  const Vector3d gained = b.v_world - a.v_world + Vector3d(0, 0, kGravity * dt);
  const Vector3d bulge =
      b.T_world_body.translation - a.T_world_body.translation - (a.v_world + b.v_world) * dt / 2;
  const double sigma = std::sqrt(imu.velocity_variance * kFactors.integrated_noise_share);
  for (int k = 0; k < 3; ++k) {
    const Vector3d axis = axes.col(k);
    FactorRow velocity{axis.dot(gained) - span.delta.velocity[k], sigma};
    velocity.by(span.i + kAttitude, axis.cross(gained));
    velocity.by(span.j + kVelocity, axis);
    velocity.by(span.i + kVelocity, -axis);
    velocity.by(span.i + FrameSlot::kGyroBias, -imu.velocity_by_gyro.row(k));
    velocity.by(span.i + FrameSlot::kAccelBias, -imu.velocity_by_accel.row(k));
    FactorRow position{
        axis.dot(bulge) - span.delta.position[k] + span.delta.velocity[k] * dt / 2,
        sigma * dt / std::sqrt(12.0) + kFactors.sway_m + kFactors.stride_share * a.v_world.norm() * dt};
    position.by(span.i + kVelocity,
                a.v_world.normalized() * (-position.residual * kFactors.stride_share * dt / position.sigma));
    position.by(span.i + kAttitude, axis.cross(bulge));
    position.by(span.j + kPosition, axis);
    position.by(span.i + kPosition, -axis);
    position.by(span.j + kVelocity, -axis * dt / 2);
    position.by(span.i + kVelocity, -axis * dt / 2);
    position.by(span.i + FrameSlot::kGyroBias, (imu.velocity_by_gyro * dt / 2 - imu.position_by_gyro).row(k));
    position.by(span.i + FrameSlot::kAccelBias,
                (imu.velocity_by_accel * dt / 2 - imu.position_by_accel).row(k));
    rows.push_back(std::move(velocity));
    rows.push_back(std::move(position));
  }
}

// Without an IMU: the velocity changes slowly, as seen from the body. Its changes grow with the speed, and
// that is part of the derivative, or a smaller world would always fit better.
void add_steady(const Interval& span, std::vector<FactorRow>& rows) {
  const FrameState& a = span.before.state;
  const FrameState& b = span.after.state;
  const Vector3d by_velocity = a.v_world / (a.v_world.squaredNorm() + square(kFactors.has_course_m_s));
  const double sigma = kFactors.speed_walk_m_s * std::sqrt(span.dt);
  const Vector3d bulge =
      b.T_world_body.translation - a.T_world_body.translation - (a.v_world + b.v_world) * span.dt / 2;
  for (int k = 0; k < 3; ++k) {
    const Vector3d unit = Vector3d::Unit(k);
    const Vector3d axis_a = a.T_world_body.rotation * unit;
    const Vector3d axis_b = b.T_world_body.rotation * unit;
    FactorRow velocity{axis_b.dot(b.v_world) - axis_a.dot(a.v_world), sigma};
    velocity.by(span.j + kVelocity, axis_b);
    velocity.by(span.i + kVelocity, -axis_a);
    velocity.by(span.j + kAttitude, axis_b.cross(b.v_world));
    velocity.by(span.i + kAttitude, -axis_a.cross(a.v_world));
    FactorRow position{bulge[k], sigma * span.dt};
    position.by(span.j + kPosition + k, 1);
    position.by(span.i + kPosition + k, -1);
    position.by(span.j + kVelocity + k, -span.dt / 2);
    position.by(span.i + kVelocity + k, -span.dt / 2);
    for (FactorRow* row : {&velocity, &position}) row->by(span.i + kVelocity, -row->residual * by_velocity);
    rows.push_back(std::move(velocity));
    rows.push_back(std::move(position));
  }
}

void add_unchanged(const Interval& span, int slot, double sigma, std::vector<FactorRow>& rows) {
  const FrameVector change = span.after.state.minus(span.before.state);
  for (int k = slot; k < slot + 3; ++k)
    rows.push_back({change[k], sigma, false, {{span.j + k, 1}, {span.i + k, -1}}});
}

// In logarithms, so that it favours no scale.
void add_road_stride(const WindowState& window, const Interval& span, const RoadStride& road,
                     std::vector<FactorRow>& rows) {
  const Vector3d stride =
      window.camera_pose(span.after).translation - window.camera_pose(span.before).translation;
  if (stride.norm() < 1e-3) return;
  const Vector3d by_stride = stride / stride.squaredNorm();
  FactorRow& row = rows.emplace_back(FactorRow{
      std::log(stride.norm() / road.heights) - window.rig.values[RigSlot::kHeight], road.sigma, true});
  row.by(RigSlot::kHeight, -1);
  for (const auto& [frame, slot, sign] :
       {std::tuple(&span.after, span.j, 1.0), std::tuple(&span.before, span.i, -1.0)}) {
    row.by(slot + kPosition, sign * by_stride);
    row.by(slot + kAttitude,
           sign * (frame->state.T_world_body.rotation * window.rig.T_body_cam.translation).cross(by_stride));
    row.by(slot + FrameSlot::kJitter, sign * by_stride.dot(frame->state.v_world));
  }
}

// The direction of travel, not the sideways speed: that would be least for a vehicle that went slower.
void add_grip(const Rig& rig, const WindowFrame& frame, int slot, std::vector<FactorRow>& rows) {
  const double speed = frame.state.v_world.norm();
  if (speed < kFactors.has_course_m_s) return;
  const Quaterniond R_world_vehicle = frame.state.T_world_body.rotation * rig.R_body_vehicle;
  const Vector3d heading = frame.state.v_world / speed;
  const double curvature = (rig.R_body_vehicle.conjugate() * frame.turn_rate_body).z() / speed;
  for (const int k : {1, 2}) {
    const Vector3d axis = R_world_vehicle * Vector3d::Unit(k);
    const double swing = k == 1 ? curvature : 0;
    const double residual = axis.dot(heading) - rig.values[RigSlot::kLever] * swing;
    FactorRow& row = rows.emplace_back(FactorRow{
        residual,
        kFactors.slip_rad + kFactors.slip_m_s / speed + kFactors.slip_per_curvature_m * std::abs(swing),
        true});
    const Vector3d by_mount = R_world_vehicle.conjugate() * axis.cross(heading);
    row.by(slot + kVelocity, (axis - heading * residual) / speed);
    row.by(slot + kAttitude, axis.cross(heading));
    row.by(RigSlot::kMount, by_mount.y());
    row.by(RigSlot::kMount + 1, by_mount.z());
    row.by(RigSlot::kLever, -swing);
  }
}

// A camera heads for the road's vanishing point, which holds its direction where the tracks are few.
void add_heading(const Rig& rig, const WindowFrame& frame, const Vector3d& heading_cam, int slot,
                 std::vector<FactorRow>& rows) {
  const double speed = frame.state.v_world.norm();
  if (speed < kFactors.has_course_m_s) return;
  const Vector3d heading = frame.state.v_world / speed;
  const Vector3d tangent = heading_cam.unitOrthogonal();
  for (const Vector3d& axis_cam : {tangent, heading_cam.cross(tangent)}) {
    const Vector3d axis = frame.state.T_world_body.rotation * (rig.T_body_cam.rotation * axis_cam);
    FactorRow& row = rows.emplace_back(
        FactorRow{axis.dot(heading),
                  kFactors.vanishing_rad + kFactors.lever_m * frame.turn_rate_body.norm() / speed, true});
    row.by(slot + kVelocity, (axis - heading * row.residual) / speed);
    row.by(slot + kAttitude, axis.cross(heading));
  }
}

// The difference of the two normals, in the plane tangent to the measured one.
void add_road_normal(const WindowFrame& frame, const RoadNormals& normals, int slot,
                     std::vector<FactorRow>& rows) {
  const Vector3d tangent = normals.measured_body.unitOrthogonal();
  for (const Vector3d& axis_body : {tangent, normals.measured_body.cross(tangent)}) {
    const Vector3d axis = frame.state.T_world_body.rotation * axis_body;
    rows.emplace_back(FactorRow{axis.dot(normals.common_world), kFactors.uneven_rad, true})
        .by(slot + kAttitude, axis.cross(normals.common_world));
  }
}

}  // namespace

std::vector<FactorRow> interval_factors(const WindowState& window, std::size_t index) {
  const WindowFrame& before = window.frames[index - 1];
  const WindowFrame& after = window.frames[index];
  const Interval span{before,
                      after,
                      slot_of(index - 1, 0),
                      slot_of(index, 0),
                      after.imu.corrected(before.state.bias),
                      after.imu.duration_s};
  std::vector<FactorRow> rows;
  add_rotation(span, rows);
  if (after.imu.measured) {
    add_inertial(span, rows);
  } else {
    add_steady(span, rows);
  }
  add_unchanged(span, FrameSlot::kGyroBias,
                window.imu_noise.gyro_walk_rad_s * kFactors.bias_slack * std::sqrt(span.dt), rows);
  add_unchanged(span, FrameSlot::kAccelBias,
                window.imu_noise.accel_walk_m_s2 * kFactors.bias_slack * std::sqrt(span.dt), rows);
  if (before.standing && after.standing) add_unchanged(span, kPosition, kFactors.sway_m, rows);
  if (after.road) add_road_stride(window, span, *after.road, rows);
  return rows;
}

std::vector<FactorRow> frame_factors(const WindowState& window, std::size_t index) {
  const WindowFrame& frame = window.frames[index];
  const Vector3d& velocity = frame.state.v_world;
  const int slot = slot_of(index, 0);
  std::vector<FactorRow> rows{
      {frame.state.jitter_s, frame.jitter_sigma_s, false, {{slot + FrameSlot::kJitter, 1}}}};
  if (frame.standing) {
    for (int k = 0; k < 3; ++k)
      rows.push_back({velocity[k], kFactors.creep_m_s, false, {{slot + kVelocity + k, 1}}});
    return rows;
  }
  if (frame.normals) add_road_normal(frame, *frame.normals, slot, rows);
  if (frame.heading_cam && !frame.imu.measured)
    add_heading(window.rig, frame, *frame.heading_cam, slot, rows);
  if (frame.on_wheels) add_grip(window.rig, frame, slot, rows);
  if (frame.speed && velocity.norm() > kFactors.is_rolling_m_s) {
    const double gain = 1 + window.rig.values[RigSlot::kWheelScale];
    FactorRow& row = rows.emplace_back(
        FactorRow{velocity.norm() - gain * frame.speed->speed_m_s, frame.speed->sigma_m_s, true});
    row.by(slot + kVelocity, velocity.normalized());
    row.by(RigSlot::kWheelScale, -frame.speed->speed_m_s);
  }
  return rows;
}

void accumulate(const std::vector<FactorRow>& rows, NormalEquations& equations) {
  for (const FactorRow& row : rows) {
    const double weight =
        1 / (square(row.sigma) + (row.robust ? square(row.residual / kFactors.cauchy_sigmas) : 0));
    for (const auto& [column, by_column] : row.derivatives) {
      equations.gradient[column] += weight * by_column * row.residual;
      for (const auto& [line, by_line] : row.derivatives)
        equations.hessian(line, column) += weight * by_column * by_line;
    }
  }
}

}  // namespace wayfix
