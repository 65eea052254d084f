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

// Each of the three models fills in the edge, and returns the displacement.
Vector3d integrate_imu(const NavState& state, const Step& step, Transition& edge) {
  // Part of what the samples scatter by is vibration, which integrates to nothing.
  constexpr double kIntegratedNoiseShare = 0.5;
  const double dt = step.duration_s;
  GyroTurn gyro = gyro_turn(state, step);
  if (step.odometry) {
    // The best mean of two turns is independent of their difference, which measures the gyro's bias.
    const Vector3d share =
        gyro.variance.array() / (gyro.variance.array() + turn_variance_against_imu(*step.odometry));
    const Vector3d rest = Vector3d::Ones() - share;
    gyro.turn = rest.cwiseProduct(gyro.turn) +
                share.cwiseProduct(log_rotation(step.odometry->T_before_after.rotation));
    gyro.variance = gyro.variance.cwiseProduct(rest);
    gyro.jacobian = rest.asDiagonal() * gyro.jacobian;
  }
  const Matrix3d rotation = state.R_enu_body.toRotationMatrix();
  edge.next.R_enu_body = state.R_enu_body * exp_rotation(gyro.turn);
  const Matrix3d turn_to_enu = edge.next.R_enu_body.toRotationMatrix() * right_jacobian(gyro.turn);
  edge.jacobian.middleRows<3>(kA) += turn_to_enu.lazyProduct(gyro.jacobian);
  edge.moving_noise.block<3, 3>(kA, kA) = turn_to_enu * gyro.variance.asDiagonal() * turn_to_enu.transpose();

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
  add_velocity_noise(edge, Matrix3d::Identity() * step.imu.velocity_variance * kIntegratedNoiseShare, dt);
  return state.velocity() * dt + gravity * dt * dt / 2 + rotation * delta.position;
}

Vector3d follow_odometry(const NavState& state, const Step& step, const Motion& motion, Transition& edge) {
  // The mean over a step, between poses with uneven timestamps, is a poor velocity.
  const double velocity_sigma = motion.velocity_body ? 0.1 : 1;
  Vector3d displacement = state.R_enu_body * (state.scale() * motion.T_before_after.translation);
  edge.next.R_enu_body = state.R_enu_body * motion.T_before_after.rotation;
  const Vector3d velocity = motion.velocity_body
                                ? Vector3d(edge.next.R_enu_body * *motion.velocity_body * state.scale())
                                : displacement / step.duration_s;
  edge.next.values.segment<3>(kV) = velocity;
  edge.jacobian.block<3, 3>(kV, kV).setZero();
  for (const auto& [slot, vector] : {std::pair(kP, displacement), std::pair(kV, velocity)}) {
    edge.jacobian.block<3, 3>(slot, kA) = -hat(vector);
    edge.jacobian.block<3, 2>(slot, Slot::kScale) << vector, vector;
  }
  edge.moving_noise.block<3, 3>(kP, kP) = displacement_covariance(motion, displacement);
  edge.moving_noise.block<3, 3>(kA, kA).diagonal().setConstant(motion.rotation_variance);
  edge.moving_noise.block<3, 3>(kV, kV).diagonal().setConstant(square(velocity_sigma));
  return displacement;
}

Vector3d coast(const NavState& state, const Step& step, Transition& edge) {
  // What a driver may do, per square root of a second. With no sensor at all, whole turns go unseen.
  const double freedom = step.is_blind() ? 2.5 : 1;
  constexpr double kSharpestTurn = 0.35;
  constexpr double kSideways = 2.5;
  constexpr double kLengthways = 1.2;
  constexpr double kTilt = 0.015;
  const double slip = step.is_blind() ? 2.5 : 0.2;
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
  const double yaw_sigma = freedom * std::min({kSharpestTurn, kSideways / (speed + 0.1), 0.05 + 0.1 * speed});
  edge.moving_noise = square(yaw_sigma) * dt * by_yaw * by_yaw.transpose();
  edge.moving_noise.block<2, 2>(kA, kA).diagonal().array() += square(kTilt) * dt;
  const Vector3d forward = state.forward();
  add_velocity_noise(edge,
                     dt * (square(freedom * kLengthways) * forward * forward.transpose() +
                           square(slip) * Matrix3d::Identity()),
                     dt);
  return midway * state.velocity() * dt;
}

// The slots that do not move with the vehicle: random walks, and errors that come and go.
void let_wander(const Step& step, double distance_m, Transition& edge) {
  constexpr double kGnssBiasS = 45;
  constexpr double kLaneM = 100;
  constexpr double kMapOffsetM = 1500;
  constexpr double kScaleWanderM = 50;
  const double dt = step.duration_s;
  const StateVector sigmas = stationary_sigmas();
  const auto fade = [&](int slot, int count, double time_constants, double sigma) {
    const double decay = std::exp(-time_constants);
    edge.decay.segment(slot, count).setConstant(decay);
    edge.next.values.segment(slot, count) *= decay;
    edge.noise.segment(slot, count).setConstant(square(sigma) * (1 - square(decay)));
  };
  fade(Slot::kGnssBias, 3, dt / kGnssBiasS, sigmas[Slot::kGnssBias]);
  fade(Slot::kLane, 1, distance_m / kLaneM, sigmas[Slot::kLane]);
  fade(Slot::kMapOffset, 2, distance_m / kMapOffsetM, sigmas[Slot::kMapOffset]);
  fade(Slot::kScaleWander, 1, distance_m / kScaleWanderM, step.odometry ? step.odometry->scale_wander : 0);

  // Per square root of a second, for a phone that warms up in its holder.
  constexpr double kGyroBiasWalk = 2e-5;
  constexpr double kAccelBiasWalk = 1e-3;
  constexpr double kMountWalk = 1e-4;
  constexpr double kWheelScaleWalk = 1e-4;
  edge.noise.segment<3>(Slot::kGyroBias).setConstant(square(kGyroBiasWalk) * dt);
  edge.noise.segment<3>(Slot::kAccelBias).setConstant(square(kAccelBiasWalk) * dt);
  edge.noise.segment<2>(Slot::kMount).setConstant(square(kMountWalk) * dt);
  edge.noise[Slot::kWheelScale] = square(kWheelScaleWalk) * dt;
  if (step.odometry) edge.noise[Slot::kScale] = step.odometry->scale_variance;
}

}  // namespace

StateVector stationary_sigmas() {
  constexpr double kMapOffsetSigmaM = 0.3;
  constexpr double kLaneSigma = 0.85;
  StateVector sigmas = StateVector::Zero();
  sigmas.segment<3>(Slot::kGnssBias).setOnes();
  sigmas[Slot::kLane] = kLaneSigma;
  sigmas.segment<2>(Slot::kMapOffset).setConstant(kMapOffsetSigmaM);
  return sigmas;
}

double turn_variance_against_imu(const Motion& motion) {
  return square(kLooserAgainstImu) * motion.rotation_variance;
}

ImuBias bias_of(const NavState& state) {
  return {state.values.segment<3>(Slot::kGyroBias), state.values.segment<3>(Slot::kAccelBias)};
}

GyroTurn gyro_turn(const NavState& state, const Step& step) {
  // Timing jitter and cross-coupling, per square root of a radian turned.
  constexpr double kTurnNoise = 0.004;
  const Vector3d turn = log_rotation(step.imu.corrected(bias_of(state)).rotation);
  const double gain = 1 + state.values[Slot::kGyroScale];
  GyroTurn result{gain * turn, step.imu.rotation_variance + square(kTurnNoise) * turn.cwiseAbs(),
                  Eigen::Matrix<double, 3, Slot::kCount>::Zero()};
  result.jacobian.middleCols<3>(Slot::kGyroBias) =
      gain * right_jacobian(turn).inverse() * step.imu.rotation_by_gyro;
  result.jacobian.col(Slot::kGyroScale) = turn;
  return result;
}

Matrix3d displacement_covariance(const Motion& motion, const Vector3d& displacement_m) {
  // Per square root of a metre driven.
  constexpr double kAcross = 0.015;
  constexpr double kAlongPerWander = 2;
  const double along = kAlongPerWander * motion.scale_wander;
  const double length = displacement_m.norm();
  return (motion.position_variance + square(kAcross) * length) * Matrix3d::Identity() +
         square(along) / (length + 1e-6) * displacement_m * displacement_m.transpose();
}

Transition propagate(const NavState& state, const Step& step) {
  Transition edge{state, {}, StateVector::Ones(), {}, StateVector::Zero()};
  edge.jacobian.setIdentity();
  edge.moving_noise.setZero();
  if (step.duration_s <= 0) return edge;
  const Vector3d displacement = step.imu.measured ? integrate_imu(state, step, edge)
                                : step.odometry   ? follow_odometry(state, step, *step.odometry, edge)
                                                  : coast(state, step, edge);
  const Quaterniond transport = exp_rotation(frame_transport(state.position, displacement));
  edge.next.position = moved(state.position, displacement);
  edge.next.R_enu_body = (transport * edge.next.R_enu_body).normalized();
  edge.next.values.segment<3>(kV) = transport * edge.next.velocity();
  let_wander(step, displacement.norm(), edge);
  return edge;
}

}  // namespace wayfix
