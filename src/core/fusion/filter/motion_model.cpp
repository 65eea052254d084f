#include "core/fusion/filter/motion_model.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// What MotionModel leaves unfitted. Walks are per square root of a second.
struct MotionConstants {
  /// A holder flexes.
  double mount_walk_rad = 1e-4;
  /// Tyres warm up.
  double wheel_scale_walk = 1e-4;
  /// Slopes change slowly.
  double climb_walk_m_s = 0.3;
  /// So does the tilt that they give the vehicle.
  double tilt_walk_rad = 0.015;
  /// The pitch that a gyro reports is believed only as far as a road can change its slope by this.
  double slope_walk_rad = 0.008;
  /// The mean slope of a route.
  double route_slope = 0.03;
  /// An unseen turn is no faster than a car's in a tight corner, in rad/s.
  double sharpest_turn_rad = 0.35;
  /// At a crawl the steering allows this much of it per m/s.
  double turn_per_speed = 0.1;
  /// The share of the walks that is left while the vehicle is parked, which keeps the covariance regular.
  double standing_share = 0.02;
};
constexpr MotionConstants kMotion;

// Velocity noise over a step also moves the position: by the mean of the velocities at its ends if the
// acceleration is steady, and by more as far as it is white.
void add_velocity_noise(LinearStep& linear, const Matrix3d& covariance, double dt, double white_share = 1) {
  linear.add_noise(kV, kV, covariance);
  linear.add_noise(kP, kV, covariance * dt / 2);
  linear.add_noise(kP, kP, covariance * dt * dt * (3 + white_share) / 12);
}

void add_learnt(Transition& edge, const NoiseTerm& term) {
  edge.linear.add_noise(term.slot, term.slot, term.covariance);
  edge.learnt_noise.push_back(term);
}

double unseen_turn_rad(const Step& step, double speed_m_s) {
  return std::min({kMotion.sharpest_turn_rad, step.parameters->motion.cornering_walk_m_s / (speed_m_s + 0.1),
                   kMotion.turn_per_speed * (speed_m_s + 0.5)});
}

// Each of the five models fills in the edge, and returns the displacement.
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
    const Matrix3d kept = Matrix3d::Identity() -
                          cross * axle.transpose() / (axle.dot(cross) + square(kMotion.slope_walk_rad) * dt);
    gyro.turn = kept * gyro.turn;
    gyro.jacobian = kept * gyro.jacobian;
    turn_covariance = kept * turn_covariance;
  }
  const Matrix3d rotation = state.R_enu_body.toRotationMatrix();
  edge.next.R_enu_body = state.R_enu_body * exp_rotation(gyro.turn);
  const Matrix3d turn_to_enu = edge.next.R_enu_body.toRotationMatrix() * right_jacobian(gyro.turn);
  LinearStep& linear = edge.linear;
  linear.add(kA, Slot::kGyroBias, turn_to_enu * gyro.jacobian.middleCols<3>(Slot::kGyroBias));
  linear.add(kA, Slot::kTurnScale, turn_to_enu * gyro.jacobian.col(Slot::kTurnScale));
  add_learnt(edge, {step.odometry ? Noise::kFixed : Noise::kGyro, kA,
                    turn_to_enu * turn_covariance * turn_to_enu.transpose()});

  const ImuDelta delta = step.imu->corrected(bias_of(state));
  const Vector3d gravity(0, 0, -kGravity);
  edge.next.values.segment<3>(kV) += gravity * dt + rotation * delta.velocity;
  linear.add(kV, kA, -hat(rotation * delta.velocity));
  linear.add(kV, Slot::kGyroBias, rotation * step.imu->velocity_by_gyro);
  linear.add(kV, Slot::kAccelBias, rotation * step.imu->velocity_by_accel);
  linear.add(kP, kV, Matrix3d::Identity() * dt);
  linear.add(kP, kA, -hat(rotation * delta.position));
  linear.add(kP, Slot::kGyroBias, rotation * step.imu->position_by_gyro);
  linear.add(kP, Slot::kAccelBias, rotation * step.imu->position_by_accel);
  const Matrix3d velocity_noise = Matrix3d::Identity() * step.imu->velocity_variance *
                                  step.parameters->motion.integrated_noise_share *
                                  square(step.noise[Noise::kAccelerometer]);
  add_velocity_noise(linear, velocity_noise, dt);
  edge.learnt_noise.push_back({Noise::kAccelerometer, kV, velocity_noise});
  return state.velocity() * dt + gravity * dt * dt / 2 + rotation * delta.position;
}

// The odometry's own velocity and displacement, in the state's scale.
Vector3d take_stride(const NavState& state, const Step& step, Transition& edge) {
  const Motion& motion = *step.odometry;
  Vector3d displacement = state.R_enu_body * (state.scale() * motion.T_before_after.translation);
  const Vector3d velocity = motion.velocity_body
                                ? Vector3d(edge.next.R_enu_body * *motion.velocity_body * state.scale())
                                : displacement / step.duration_s;
  edge.next.values.segment<3>(kV) = velocity;
  edge.linear.add(kP, Slot::kScale, displacement.replicate<1, 2>());
  edge.linear.add(kV, Slot::kScale, velocity.replicate<1, 2>());
  return displacement;
}

// Its directions, at the speed that the vehicle had.
Vector3d keep_speed(const NavState& state, const Step& step, Transition& edge) {
  const Motion& motion = *step.odometry;
  const double dt = step.duration_s;
  const Vector3d before = state.R_enu_body * way_in_body(motion, state);
  const Vector3d after = edge.next.R_enu_body * way_in_body(motion, state);
  const Vector3d stride = state.R_enu_body * motion.T_before_after.translation;
  const Vector3d chord = dt * (stride.dot(before) > kHasCourseMps * dt ? stride.normalized() : before);
  const double speed = before.dot(state.velocity());
  edge.next.values.segment<3>(kV) = speed * after;
  for (const auto& [slot, vector] : {std::pair(kP, chord), std::pair(kV, after)}) {
    edge.linear.add(slot, kV, vector * before.transpose());
    edge.linear.add(slot, kA, vector * before.cross(state.velocity()).transpose());
  }
  add_velocity_noise(edge.linear,
                     square(step.parameters->motion.speed_walk_m_s) * dt * after * after.transpose(), dt);
  return speed * chord;
}

Vector3d follow_odometry(const NavState& state, const Step& step, const Motion& motion, Transition& edge) {
  const Vector3d turn = log_rotation(motion.T_before_after.rotation);
  edge.next.R_enu_body = state.R_enu_body * exp_rotation((1 + state.values[Slot::kTurnScale]) * turn);
  Vector3d displacement = (step.weighs_speed ? keep_speed : take_stride)(state, step, edge);
  const Vector3d turn_enu = state.R_enu_body * turn;
  LinearStep& linear = edge.linear;
  linear.add(kA, Slot::kTurnScale, turn_enu);
  linear.fade(kV, 3, HUGE_VAL,
              motion.velocity_body ? kStatedVelocityMps : step.parameters->motion.derived_velocity_m_s);
  if (motion.velocity_body) linear.add(kV, Slot::kTurnScale, turn_enu.cross(edge.next.velocity()));
  linear.add(kP, kA, -hat(displacement));
  linear.add(kV, kA, -hat(edge.next.velocity()));
  if (const std::optional<LearntBias>& learnt = motion.imu_bias) {
    edge.next.values.segment<6>(Slot::kGyroBias) << learnt->bias.gyro, learnt->bias.accel;
    linear.fade(Slot::kGyroBias, 3, HUGE_VAL, learnt->gyro_sigma_rad_s);
    linear.fade(Slot::kAccelBias, 3, HUGE_VAL, learnt->accel_sigma_m_s2);
  }
  for (const NoiseTerm& term : displacement_noise(step, displacement)) add_learnt(edge, term);
  add_learnt(edge,
             {Noise::kOdometryTurn, kA,
              Matrix3d::Identity() * motion.rotation_variance * square(step.noise[Noise::kOdometryTurn])});
  return displacement;
}

Vector3d bridge_imu_gap(const NavState& state, const Step& step, Transition& edge) {
  const double dt = step.duration_s;
  const double yaw = (state.R_enu_body * log_rotation(step.imu->delta.rotation)).z();
  const Matrix3d turn = yaw_rotation(yaw).toRotationMatrix();
  const Matrix3d midway = (Matrix3d::Identity() + turn) / 2;
  edge.next.R_enu_body = yaw_rotation(yaw) * state.R_enu_body;
  edge.next.values.segment<3>(kV) = turn * state.velocity();
  LinearStep& linear = edge.linear;
  linear.add(kA, kA, turn - Matrix3d::Identity());
  linear.add(kV, kV, turn - Matrix3d::Identity());
  linear.add(kP, kV, midway * dt);

  // A turn swings the velocity with the body.
  const Vector3d swing = Vector3d::UnitZ().cross(state.velocity());
  Eigen::Matrix<double, 6, 1> by_yaw;
  by_yaw << swing * dt / 2, swing;
  const double yaw_variance = square(unseen_turn_rad(step, state.velocity().norm())) * dt;
  linear.add_noise(kP, kP, yaw_variance * by_yaw * by_yaw.transpose());
  linear.add_noise(kP, kA + 2, yaw_variance * by_yaw);
  linear.add_walk(kA + 2, 1, yaw_variance);
  linear.add_walk(kA, 2, square(kMotion.tilt_walk_rad) * dt);
  const Vector3d forward = state.forward();
  add_velocity_noise(linear,
                     dt * (square(step.parameters->motion.speed_walk_m_s) * forward * forward.transpose() +
                           square(kMotion.climb_walk_m_s) * Matrix3d::Identity()),
                     dt);
  return midway * state.velocity() * dt;
}

// With no motion sensor the attitude has no say in the track. The vehicle just faces along it.
void face_course(const NavState& state, const Step& step, Transition& edge) {
  constexpr double kLongestS = 10;  // By then a tilt has changed by as much as it can.
  const Vector2d velocity = edge.next.velocity().head<2>();
  const double dt = std::min(step.duration_s, kLongestS);
  edge.linear.add_walk(kA, 2, square(kMotion.tilt_walk_rad) * dt);
  edge.linear.add_walk(kA + 2, 1, square(unseen_turn_rad(step, velocity.norm())) * dt);
  if (velocity.norm() <= kHasCourseMps) return;
  const Vector3d forward = state.forward();
  const Quaterniond turn = yaw_rotation(angle_of(velocity) - angle_of(forward.head<2>()));
  edge.next.R_enu_body = turn * state.R_enu_body;
  const Vector3d yaw_by_attitude =
      forward.cross(Vector3d::UnitZ().cross(forward)) / forward.head<2>().squaredNorm();
  edge.linear.add(
      kA, kA,
      turn.toRotationMatrix() - Matrix3d::Identity() - Vector3d::UnitZ() * yaw_by_attitude.transpose());
  edge.linear.add(
      kA + 2, Slot::kMount,
      -((state.R_enu_body * state.R_body_vehicle).conjugate() * yaw_by_attitude).tail<2>().transpose());
}

// A constant velocity under random acceleration. It is linear, so it needs no heading to start from.
Vector3d coast(const NavState& state, const Step& step, bool stands, Transition& edge) {
  const MotionModel& model = step.parameters->motion;
  const double dt = step.duration_s;
  const Vector2d velocity = state.velocity().head<2>();
  edge.linear.add(kP, kV, Matrix3d::Identity() * dt);
  if (velocity.norm() > kHasCourseMps)
    edge.linear.add(kA + 2, kV, left_of(velocity).transpose() / velocity.squaredNorm());
  const Vector3d sideways =
      Vector3d::UnitZ().cross(state.velocity()) / std::hypot(velocity.norm(), kHasCourseMps);
  Matrix3d walk =
      (square(model.cornering_walk_m_s) - square(model.speed_walk_m_s)) * sideways * sideways.transpose();
  walk.diagonal() += Vector3d(model.speed_walk_m_s, model.speed_walk_m_s, kMotion.climb_walk_m_s).cwiseAbs2();
  add_velocity_noise(edge.linear, walk * dt * (stands ? square(kMotion.standing_share) : 1), dt,
                     square(dt) / (square(dt) + square(model.steady_s)));
  return state.velocity() * dt;
}

// The distance and the speed along the route follow its traffic. Linearised at the route's end, that distance
// goes on along the last piece of road.
Vector3d ride_route(const NavState& state, const Step& step, const RoadRoute& route, Transition& edge) {
  const Vector2d& first = route.first_direction();
  const Vector2d& last = route.last_direction();
  const Vector2d onward = first.dot(state.velocity().head<2>()) < 0 ? Vector2d(-first) : first;  // A U-turn.
  const Travel travel = route.traffic().over(step.duration_s);
  const Vector2d after = travel.from({first.dot(enu_offset(route.start(), state.position).head<2>()),
                                      onward.dot(state.velocity().head<2>())});
  edge.next.values.segment<3>(kV) << after.y() * last, 0;
  LinearStep& linear = edge.linear;
  linear.add(kP, kP, last * first.transpose() - Matrix2d::Identity());
  linear.add(kP, kV, travel.jacobian(0, 1) * last * onward.transpose());
  linear.add(kV, kV, travel.jacobian(1, 1) * last * onward.transpose() - Matrix2d::Identity());
  const Matrix2d along = last * last.transpose();
  const Matrix2d across = Matrix2d::Identity() - along;
  linear.add_noise(kP, kP, travel.noise(0, 0) * along + square(kCarriedAcrossM) * across);
  linear.add_noise(kP, kV, travel.noise(0, 1) * along);
  linear.add_noise(kV, kV,
                   travel.noise(1, 1) * along + square(step.parameters->motion.cornering_walk_m_s) * across);
  linear.add_walk(kP + 2, 1, square(kMotion.route_slope * route.length_m()));
  linear.fade(kV + 2, 1, HUGE_VAL, kMotion.route_slope * route.traffic().mean_m_s);
  const Vector2d displacement =
      enu_offset(state.position, route.end()).head<2>() + (after.x() - route.length_m()) * last;
  return {displacement.x(), displacement.y(), 0};
}

// The slots that do not move with the vehicle: random walks, and errors that come and go with distance. Those
// of the receiver and of the lane change when their edges are added.
void let_wander(const Step& step, double distance_m, Transition& edge) {
  const RoadModel& road = step.parameters->road;
  const double dt = step.duration_s;
  LinearStep& linear = edge.linear;
  linear.fade(Slot::kMapOffset, 2, distance_m / road.map_offset_holds_m, road.map_offset_m);
  edge.next.values.segment<2>(Slot::kMapOffset) *= std::exp(-distance_m / road.map_offset_holds_m);
  if (step.coasts() && !step.wheel_speed_m_s) return;
  const double scale_lengths = distance_m / step.parameters->motion.scale_wander_m;
  linear.fade(Slot::kScaleWander, 1, scale_lengths, 0);
  edge.next.values[Slot::kScaleWander] *= std::exp(-scale_lengths);
  linear.add_walk(Slot::kGyroBias, 3, square(step.imu_noise.gyro_walk_rad_s) * dt);
  add_learnt(edge, {Noise::kAccelWalk, Slot::kAccelBias,
                    Matrix3d::Identity() *
                        square(step.imu_noise.accel_walk_m_s2 * step.noise[Noise::kAccelWalk]) * dt});
  linear.add_walk(Slot::kMount, 2, square(kMotion.mount_walk_rad) * dt);
  linear.add_walk(Slot::kWheelScale, 1, square(kMotion.wheel_scale_walk) * dt);
  const Boxed<Motion>& motion = step.scaled_motion();
  if (!motion) return;
  const double strayed = square(step.parameters->motion.scale_wander_factor * motion->scale_wander *
                                step.noise[Noise::kOdometryScale]) *
                         -std::expm1(-2 * scale_lengths);
  add_learnt(edge, {Noise::kOdometryScale, Slot::kScaleWander, Vector3d(strayed, 0, 0).asDiagonal()});
  linear.add_walk(Slot::kScale, 1, motion->scale_variance);
  linear.add_walk(Slot::kTurnScale, 1, motion->turn_scale_variance);
}

}  // namespace

double turn_variance_against_imu(const Motion& motion, const NoiseLevels& levels) {
  return square(kLooserAgainstImu * levels[Noise::kOdometryTurn]) * motion.rotation_variance;
}

Vector3d way_in_body(const Motion& motion, const NavState& state) {
  const Vector3d velocity = motion.velocity_body.value();
  return velocity.norm() > kHasCourseMps ? velocity.normalized() : state.R_body_vehicle * Vector3d::UnitX();
}

ImuBias bias_of(const NavState& state) {
  return {state.values.segment<3>(Slot::kGyroBias), state.values.segment<3>(Slot::kAccelBias)};
}

GyroTurn gyro_turn(const NavState& state, const Step& step) {
  const Vector3d turn = log_rotation(step.imu->corrected(bias_of(state)).rotation);
  const double gain = 1 + state.values[Slot::kTurnScale];
  GyroTurn result{
      gain * turn,
      square(step.noise[Noise::kGyro]) *
          (step.imu->rotation_variance + square(step.parameters->motion.turn_noise) * turn.cwiseAbs()),
      Eigen::Matrix<double, 3, Slot::kCount>::Zero()};
  result.jacobian.middleCols<3>(Slot::kGyroBias) =
      gain * right_jacobian(turn).inverse() * step.imu->rotation_by_gyro;
  result.jacobian.col(Slot::kTurnScale) = turn;
  return result;
}

std::array<NoiseTerm, 2> displacement_noise(const Step& step, const Vector3d& displacement_m) {
  const MotionModel& model = step.parameters->motion;
  const Motion& motion = *step.odometry;
  const double length = displacement_m.norm();
  const double stride = step.weighs_speed ? 0
                                          : model.stride_per_scale_wander * motion.scale_wander *
                                                step.noise[Noise::kOdometryStride];
  const double side_variance = (motion.position_variance + square(model.odometry_side) * length) *
                               square(step.noise[Noise::kOdometrySide]);
  return {{{Noise::kOdometryStride, kP,
            square(stride) / (length + 1e-6) * displacement_m * displacement_m.transpose()},
           {Noise::kOdometrySide, kP, side_variance * Matrix3d::Identity()}}};
}

Transition propagate(const NavState& state, const Step& step, bool stands, const RoadRoute* route,
                     bool has_attitude) {
  Transition edge{state};
  if (step.duration_s <= 0) return edge;
  const Vector3d displacement = step.imu->measured ? integrate_imu(state, step, edge)
                                : step.odometry    ? follow_odometry(state, step, *step.odometry, edge)
                                : !step.coasts()   ? bridge_imu_gap(state, step, edge)
                                : route != nullptr ? ride_route(state, step, *route, edge)
                                                   : coast(state, step, stands, edge);
  if (step.coasts() && has_attitude) face_course(state, step, edge);
  edge.next.position = moved(state.position, displacement);
  // Without an attitude, a fix sets the velocity long before the meridians have turned it.
  if (route == nullptr && has_attitude) {
    const Quaterniond transport = exp_rotation(frame_transport(state.position, displacement));
    edge.next.R_enu_body = (transport * edge.next.R_enu_body).normalized();
    edge.next.values.segment<3>(kV) = transport * edge.next.velocity();
  }
  let_wander(step, route != nullptr ? route->length_m() : displacement.norm(), edge);
  return edge;
}

}  // namespace wayfix
