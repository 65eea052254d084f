#include "core/fusion/filter/motion_model.hpp"

#include <algorithm>

namespace wayfix {
namespace {

// Velocity noise over a step also moves the position.
void add_velocity_noise(Transition& edge, const Matrix3d& covariance, double dt) {
  edge.moving_noise.block<3, 3>(kV, kV) += covariance;
  edge.moving_noise.block<3, 3>(kP, kV) += covariance * dt / 2;
  edge.moving_noise.block<3, 3>(kV, kP) += covariance * dt / 2;
  edge.moving_noise.block<3, 3>(kP, kP) += covariance * dt * dt / 3;
}

// Each of the four models fills in the edge, and returns the displacement.
Vector3d integrate_imu(const NavState& state, const Step& step, Transition& edge) {
  const double dt = step.duration_s;
  GyroTurn gyro = gyro_turn(state, step);
  if (step.odometry) {
    // The best mean of two turns is independent of their difference, which measures the gyro's bias.
    const Vector3d share = gyro.variance.array() /
                           (gyro.variance.array() + turn_variance_against_imu(*step.odometry, step.noise));
    const Vector3d rest = Vector3d::Ones() - share;
    gyro.turn = rest.cwiseProduct(gyro.turn) +
                share.cwiseProduct(log_rotation(step.odometry->T_before_after.rotation));
    gyro.variance = gyro.variance.cwiseProduct(rest);
    gyro.jacobian = rest.asDiagonal() * gyro.jacobian;
  }
  Matrix3d turn_covariance = gyro.variance.asDiagonal();
  if (!step.odometry) {
    // Sampled slowly, a gyro aliases the body's shaking into pitch by degrees, far more than a road's slope
    // changes.
    const Vector3d axle = state.R_body_vehicle * Vector3d::UnitY();
    const Vector3d cross = turn_covariance * axle;
    const Matrix3d kept =
        Matrix3d::Identity() -
        cross * axle.transpose() / (axle.dot(cross) + square(kMotionModel.slope_walk_rad) * dt);
    gyro.turn = kept * gyro.turn;
    gyro.jacobian = kept * gyro.jacobian;
    turn_covariance = kept * turn_covariance;
  }
  const Matrix3d rotation = state.R_enu_body.toRotationMatrix();
  edge.next.R_enu_body = state.R_enu_body * exp_rotation(gyro.turn);
  const Matrix3d turn_to_enu = edge.next.R_enu_body.toRotationMatrix() * right_jacobian(gyro.turn);
  edge.jacobian.middleRows<3>(kA) += turn_to_enu.lazyProduct(gyro.jacobian);
  edge.moving_noise.block<3, 3>(kA, kA) = turn_to_enu * turn_covariance * turn_to_enu.transpose();

  const ImuDelta delta = step.imu.corrected(bias_of(state));
  const Vector3d gravity(0, 0, -kGravity);
  edge.next.values.segment<3>(kV) += gravity * dt + rotation * delta.velocity;
  edge.jacobian.block<3, 3>(kV, kA) = -hat(rotation * delta.velocity);
  edge.jacobian.block<3, 3>(kV, Slot::kGyroBias) = rotation * step.imu.velocity_by_gyro;
  edge.jacobian.block<3, 3>(kV, Slot::kAccelBias) = rotation * step.imu.velocity_by_accel;
  edge.jacobian.block<3, 3>(kP, kV) = Matrix3d::Identity() * dt;
  edge.jacobian.block<3, 3>(kP, kA) = -hat(rotation * delta.position);
  edge.jacobian.block<3, 3>(kP, Slot::kGyroBias) = rotation * step.imu.position_by_gyro;
  edge.jacobian.block<3, 3>(kP, Slot::kAccelBias) = rotation * step.imu.position_by_accel;
  const Matrix3d velocity_noise = Matrix3d::Identity() * step.imu.velocity_variance *
                                  kMotionModel.integrated_noise_share *
                                  square(step.noise[Noise::kAccelerometer]);
  add_velocity_noise(edge, velocity_noise, dt);
  edge.learnt_noise[0] = {Noise::kAccelerometer, kV, velocity_noise};
  if (!step.odometry) edge.learnt_noise[1] = {Noise::kGyro, kA, edge.moving_noise.block<3, 3>(kA, kA)};
  return state.velocity() * dt + gravity * dt * dt / 2 + rotation * delta.position;
}

Vector3d follow_odometry(const NavState& state, const Step& step, const Motion& motion, Transition& edge) {
  const double velocity_sigma =
      motion.velocity_body ? kMotionModel.stated_velocity_m_s : kMotionModel.derived_velocity_m_s;
  Vector3d displacement = state.R_enu_body * (state.scale() * motion.T_before_after.translation);
  const Vector3d turn = log_rotation(motion.T_before_after.rotation);
  edge.next.R_enu_body = state.R_enu_body * exp_rotation((1 + state.values[Slot::kTurnScale]) * turn);
  const Vector3d turn_enu = state.R_enu_body * turn;
  edge.jacobian.block<3, 1>(kA, Slot::kTurnScale) = turn_enu;
  const Vector3d velocity = motion.velocity_body
                                ? Vector3d(edge.next.R_enu_body * *motion.velocity_body * state.scale())
                                : displacement / step.duration_s;
  edge.next.values.segment<3>(kV) = velocity;
  edge.jacobian.block<3, 3>(kV, kV).setZero();
  if (motion.velocity_body) edge.jacobian.block<3, 1>(kV, Slot::kTurnScale) = turn_enu.cross(velocity);
  for (const auto& [slot, vector] : {std::pair(kP, displacement), std::pair(kV, velocity)}) {
    edge.jacobian.block<3, 3>(slot, kA) = -hat(vector);
    edge.jacobian.block<3, 2>(slot, Slot::kScale) << vector, vector;
  }
  const auto [stride, side] = displacement_noise(motion, step.noise, displacement);
  edge.learnt_noise = {
      stride,
      side,
      {Noise::kOdometryTurn, kA,
       Matrix3d::Identity() * motion.rotation_variance * square(step.noise[Noise::kOdometryTurn])}};
  for (const NoiseTerm& term : edge.learnt_noise)
    edge.moving_noise.block<3, 3>(term.slot, term.slot) += term.covariance;
  edge.moving_noise.block<3, 3>(kV, kV).diagonal().setConstant(square(velocity_sigma));
  return displacement;
}

Vector3d bridge_imu_gap(const NavState& state, const Step& step, Transition& edge) {
  const MotionModel& model = kMotionModel;
  const double dt = step.duration_s;
  const double speed = state.velocity().norm();
  const double yaw = (state.R_enu_body * log_rotation(step.imu.delta.rotation)).z();
  const Matrix3d turn = yaw_rotation(yaw).toRotationMatrix();
  const Matrix3d midway = (Matrix3d::Identity() + turn) / 2;
  edge.next.R_enu_body = yaw_rotation(yaw) * state.R_enu_body;
  edge.next.values.segment<3>(kV) = turn * state.velocity();
  edge.jacobian.block<3, 3>(kA, kA) = turn;
  edge.jacobian.block<3, 3>(kV, kV) = turn;
  edge.jacobian.block<3, 3>(kP, kV) = midway * dt;

  // A turn swings the velocity with the body.
  const Vector3d swing = Vector3d::UnitZ().cross(state.velocity());
  Eigen::Matrix<double, kMovingSlots, 1> by_yaw;
  by_yaw << swing * dt / 2, Vector3d::UnitZ(), swing;
  const double yaw_sigma = std::min({model.sharpest_turn_rad, model.cornering_walk_m_s / (speed + 0.1),
                                     model.turn_per_speed * (speed + 0.5)});
  edge.moving_noise = square(yaw_sigma) * dt * by_yaw * by_yaw.transpose();
  edge.moving_noise.block<2, 2>(kA, kA).diagonal().array() += square(model.tilt_walk_rad) * dt;
  const Vector3d forward = state.forward();
  add_velocity_noise(edge,
                     dt * (square(model.speed_walk_m_s) * forward * forward.transpose() +
                           square(model.climb_walk_m_s) * Matrix3d::Identity()),
                     dt);
  return midway * state.velocity() * dt;
}

// With no motion sensor the attitude has no say in the track. It only turns towards it: yaw += g (course -
// yaw).
void follow_course(const NavState& state, double dt, Transition& edge) {
  const Vector2d velocity = state.velocity().head<2>();
  const double speed = velocity.norm();
  if (speed <= kMotionModel.has_course_m_s) return;
  const double rate = dt / kMotionModel.heading_follows_m;
  const double gain = 1 - std::exp(-rate * (speed - kMotionModel.has_course_m_s));
  const Vector3d forward = state.forward();
  const double lag = wrap_angle(angle_of(velocity) - angle_of(forward.head<2>()));
  const Quaterniond turn = yaw_rotation(gain * lag);
  edge.next.R_enu_body = turn * state.R_enu_body;
  const Vector3d yaw_by_attitude =
      forward.cross(Vector3d::UnitZ().cross(forward)) / forward.head<2>().squaredNorm();
  edge.jacobian.block<3, 3>(kA, kA) = turn.toRotationMatrix();
  edge.jacobian.block<1, 3>(kA + 2, kA) -= gain * yaw_by_attitude;
  edge.jacobian.block<1, 2>(kA + 2, Slot::kMount) =
      -gain * ((state.R_enu_body * state.R_body_vehicle).conjugate() * yaw_by_attitude).tail<2>();
  edge.jacobian.block<1, 2>(kA + 2, kV) =
      gain * left_of(velocity) / square(speed) + lag * (1 - gain) * rate * velocity / speed;
}

// A constant velocity under white acceleration. It is linear, so it needs no heading to start from.
Vector3d coast(const NavState& state, const Step& step, Transition& edge) {
  const MotionModel& model = kMotionModel;
  const double dt = step.duration_s;
  const double kept = step.is_unguided ? std::exp(-dt / model.velocity_memory_s) : 1;
  edge.next.values.segment<3>(kV) *= kept;
  edge.jacobian.block<3, 3>(kV, kV) *= kept;
  edge.jacobian.block<3, 3>(kP, kV) = Matrix3d::Identity() * dt * (1 + kept) / 2;
  follow_course(state, dt, edge);
  edge.moving_noise.block<3, 3>(kA, kA).diagonal().setConstant(square(model.tilt_walk_rad) * dt);

  const Vector3d sideways =
      Vector3d::UnitZ().cross(state.velocity()) / std::hypot(state.velocity().norm(), model.has_course_m_s);
  const Matrix3d walk =
      Vector3d(model.speed_walk_m_s, model.speed_walk_m_s, model.climb_walk_m_s).cwiseAbs2().asDiagonal();
  add_velocity_noise(edge,
                     dt * (walk + (square(model.cornering_walk_m_s) - square(model.speed_walk_m_s)) *
                                      sideways * sideways.transpose()),
                     dt);
  return state.velocity() * dt * (1 + kept) / 2;
}

// The slots that do not move with the vehicle: random walks, and errors that come and go with distance. Those
// of the receiver and of the lane change when their edges are added.
void let_wander(const Step& step, double distance_m, Transition& edge) {
  const MotionModel& model = kMotionModel;
  const double dt = step.duration_s;
  Reset fading;
  fading.fade(Slot::kMapOffset, 2, distance_m / model.map_offset_m, model.map_offset_sigma_m);
  fading.fade(Slot::kScaleWander, 1, distance_m / model.scale_wander_m,
              step.odometry ? step.odometry->scale_wander * step.noise[Noise::kOdometryScale] : 0);
  edge.decay = fading.keep;
  edge.next.values.array() *= fading.keep.array();
  edge.noise = fading.noise;
  edge.noise.segment<3>(Slot::kGyroBias).setConstant(square(step.imu_noise.gyro_walk_rad_s) * dt);
  edge.noise.segment<3>(Slot::kAccelBias)
      .setConstant(square(step.imu_noise.accel_walk_m_s2 * step.noise[Noise::kAccelWalk]) * dt);
  edge.noise.segment<2>(Slot::kMount).setConstant(square(model.mount_walk_rad) * dt);
  edge.noise[Slot::kWheelScale] = square(model.wheel_scale_walk) * dt;
  if (!step.odometry) return;
  edge.noise[Slot::kScale] = step.odometry->scale_variance;
  edge.noise[Slot::kTurnScale] = step.odometry->turn_scale_variance;
}

}  // namespace

Noise::Source source_of_slot(int slot) {
  const auto is_in = [&](int first, int count) { return slot >= first && slot < first + count; };
  if (is_in(Slot::kGnssWander, 2)) return Noise::kGnssWander;
  if (is_in(Slot::kGnssDrift, 2)) return Noise::kGnssVelocity;
  if (is_in(Slot::kAccelBias, 3)) return Noise::kAccelWalk;
  return slot == Slot::kScaleWander ? Noise::kOdometryScale : Noise::kFixed;
}

double turn_variance_against_imu(const Motion& motion, const NoiseLevels& levels) {
  return square(kMotionModel.looser_against_imu * levels[Noise::kOdometryTurn]) * motion.rotation_variance;
}

ImuBias bias_of(const NavState& state) {
  return {state.values.segment<3>(Slot::kGyroBias), state.values.segment<3>(Slot::kAccelBias)};
}

GyroTurn gyro_turn(const NavState& state, const Step& step) {
  const Vector3d turn = log_rotation(step.imu.corrected(bias_of(state)).rotation);
  const double gain = 1 + state.values[Slot::kTurnScale];
  GyroTurn result{gain * turn,
                  square(step.noise[Noise::kGyro]) *
                      (step.imu.rotation_variance + square(kMotionModel.turn_noise) * turn.cwiseAbs()),
                  Eigen::Matrix<double, 3, Slot::kCount>::Zero()};
  result.jacobian.middleCols<3>(Slot::kGyroBias) =
      gain * right_jacobian(turn).inverse() * step.imu.rotation_by_gyro;
  result.jacobian.col(Slot::kTurnScale) = turn;
  return result;
}

std::array<NoiseTerm, 2> displacement_noise(const Motion& motion, const NoiseLevels& levels,
                                            const Vector3d& displacement_m) {
  const double length = displacement_m.norm();
  const double stride =
      kMotionModel.stride_per_scale_wander * motion.scale_wander * levels[Noise::kOdometryStride];
  const double side_variance = (motion.position_variance + square(kMotionModel.odometry_side) * length) *
                               square(levels[Noise::kOdometrySide]);
  return {{{Noise::kOdometryStride, kP,
            square(stride) / (length + 1e-6) * displacement_m * displacement_m.transpose()},
           {Noise::kOdometrySide, kP, side_variance * Matrix3d::Identity()}}};
}

Transition propagate(const NavState& state, const Step& step, bool stands) {
  Transition edge{state, {}, StateVector::Ones(), {}, StateVector::Zero()};
  edge.jacobian.setIdentity();
  edge.moving_noise.setZero();
  if (step.duration_s <= 0) return edge;
  const Vector3d displacement = step.imu.measured ? integrate_imu(state, step, edge)
                                : step.odometry   ? follow_odometry(state, step, *step.odometry, edge)
                                : step.is_blind() ? coast(state, step, edge)
                                                  : bridge_imu_gap(state, step, edge);
  if (stands && step.is_blind()) edge.moving_noise *= square(kMotionModel.standing_share);
  const Quaterniond transport = exp_rotation(frame_transport(state.position, displacement));
  edge.next.position = moved(state.position, displacement);
  edge.next.R_enu_body = (transport * edge.next.R_enu_body).normalized();
  edge.next.values.segment<3>(kV) = transport * edge.next.velocity();
  let_wander(step, displacement.norm(), edge);
  return edge;
}

}  // namespace wayfix
