#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"

namespace wayfix {
namespace {

/// What a vehicle on a road cannot do. Each sigma is of one step.
struct VehicleModel {
  /// Tyres slip by a fraction of a degree.
  double slip_per_speed = 0.004;
  /// They slip more in a turn, in m/s per rad/s.
  double slip_per_turn_m = 0.15;
  /// Upwards, on its springs.
  double bounce_m_s = 0.12;
  /// A gap in the gyro hides how fast the vehicle turns.
  double looser_in_gap = 3;
  /// Roads slope by a few degrees, but a slope lasts for many steps.
  double road_tilt_rad = 0.4;
  /// With an IMU this only keeps a poor gyro from tipping the vehicle over.
  double road_tilt_with_imu_rad = 0.3;
  /// Wheel speeds come rounded, and a little late.
  double wheel_sigma_m_s = 0.15;
  /// At rest, people move in the vehicle.
  double creep_m_s = 0.04;
  /// And the engine rocks it.
  double rocking_rad_s = 0.002;
  /// Below this a velocity is too short to have a direction, and the vehicle's axis stands in.
  double has_direction_m_s = 1;
  /// Faster than this backwards, a speed without a sign is in reverse.
  double reversing_m_s = 0.1;
};
constexpr VehicleModel kVehicleModel;

// The IMU's displacement over the step against the odometry's, in the frame of the later node.
void add_odometry(const NavState& state, const Step& step, const Motion& motion, Measurements& rows) {
  const double dt = step.duration_s;
  const ImuDelta delta = step.imu->corrected(bias_of(state));
  const Matrix3d to_body = state.R_enu_body.conjugate().toRotationMatrix();
  const Matrix3d to_later = delta.rotation.conjugate().toRotationMatrix();
  const Vector3d free_fall = state.velocity() * dt + Vector3d(0, 0, kGravity * dt * dt / 2);
  const Vector3d predicted = to_body * free_fall + to_later * (delta.position - delta.velocity * dt);
  const Vector3d measured =
      state.scale() * (motion.T_before_after.rotation.conjugate() * motion.T_before_after.translation);
  const auto [stride, side] = displacement_noise(step, predicted);
  const Matrix3d covariance = stride.covariance + side.covariance;
  const Matrix3d by_accel = to_later * (step.imu->position_by_accel - step.imu->velocity_by_accel * dt);
  const Matrix3d axes = frame_from(predicted, to_body.col(2)).toRotationMatrix();
  for (int i = 0; i < 3; ++i) {
    const Vector3d axis = axes.col(i);
    Measurement& row = rows.emplace_back();
    row.residual = axis.dot(measured - predicted);
    row.sigma = std::sqrt(axis.dot(covariance * axis)) * kLooserAgainstImu;
    row.source = i == 0 ? Noise::kOdometryStride : Noise::kOdometrySide;
    row.jacobian.segment<3>(kV) = dt * to_body.transpose() * axis;
    row.jacobian.segment<3>(kA) = (to_body.transpose() * axis).cross(free_fall);
    row.jacobian.segment<3>(Slot::kAccelBias) = by_accel.transpose() * axis;
    // By the prediction, not by the noisy measurement, which would shrink the scale.
    row.jacobian.segment<2>(Slot::kScale).setConstant(-axis.dot(predicted));
  }
}

void add_turn(const GyroTurn& gyro, const Vector3d& measured, double variance, Measurements& rows) {
  for (int i = 0; i < 3; ++i) {
    rows.push_back({measured[i] - gyro.turn[i], std::sqrt(gyro.variance[i] + variance),
                    gyro.jacobian.row(i).transpose()});
  }
}

// The velocity along one axis of the vehicle, as a row that measures it to be zero.
Measurement vehicle_velocity(const NavState& state, int axis_index) {
  const Quaterniond R_enu_vehicle = state.R_enu_body * state.R_body_vehicle;
  const Vector3d axis = R_enu_vehicle * Vector3d::Unit(axis_index);
  Measurement row;
  row.residual = -axis.dot(state.velocity());
  row.jacobian.segment<3>(kV) = axis;
  row.jacobian.segment<3>(kA) = axis.cross(state.velocity());
  row.jacobian.segment<2>(Slot::kMount) =
      (R_enu_vehicle.conjugate() * axis.cross(state.velocity())).tail<2>();
  return row;
}

void add_wheels_on_road(const NavState& state, const Step& step, Measurements& rows) {
  const VehicleModel& model = kVehicleModel;
  const double speed = state.velocity().norm();
  const double looseness = step.noise[Noise::kSlip] * (step.imu->measured ? 1 : model.looser_in_gap);
  Vector3d rate = Vector3d::Zero();
  Vector3d push = Vector3d::Zero();
  if (step.imu->measured) {
    const ImuDelta delta = step.imu->corrected(bias_of(state));
    rate = state.R_body_vehicle.conjugate() * log_rotation(delta.rotation) / step.duration_s;
    push = (state.R_body_vehicle.conjugate() * delta.velocity) / step.duration_s * speed;
  }
  Measurement sideways = vehicle_velocity(state, 1);
  sideways.residual += state.values[Slot::kLever] * rate.z();
  sideways.jacobian[Slot::kLever] = -rate.z();
  sideways.sigma = looseness * (step.parameters->motion.slip_m_s + model.slip_per_speed * speed +
                                model.slip_per_turn_m * std::abs(rate.z()));
  Measurement upwards = vehicle_velocity(state, 2);
  upwards.residual += state.values[Slot::kSquat] * push.x();
  upwards.jacobian[Slot::kSquat] = -push.x();
  upwards.jacobian.segment<2>(Slot::kMount) += state.values[Slot::kSquat] * Vector2d(push.z(), -push.y());
  upwards.sigma = looseness * (model.bounce_m_s + model.slip_per_speed * speed);
  sideways.source = upwards.source = Noise::kSlip;
  sideways.is_constraint = upwards.is_constraint = true;
  rows.push_back(sideways);
  rows.push_back(upwards);
}

void add_upright(const NavState& state, const Vector3d& up_body, double sigma, Measurements& rows) {
  const Vector3d up = state.R_enu_body * up_body;
  for (int i = 0; i < 2; ++i) {
    Measurement& row = rows.emplace_back(Measurement{-up[i], sigma});
    row.jacobian.segment<3>(kA) = up.cross(Vector3d::Unit(i));
    row.is_constraint = true;
  }
}

// The vehicle stands about upright, as its road does.
void add_level_road(const NavState& state, double sigma, Measurements& rows) {
  add_upright(state, state.R_body_vehicle * Vector3d::UnitZ(), sigma, rows);
  const Vector3d up_by_pitch = state.forward();
  for (int i = 0; i < 2; ++i) rows[rows.size() - 2 + i].jacobian[Slot::kMount] = up_by_pitch[i];
}

bool has_motion_rows(const Step& step, const Choices& /*choices*/) {
  return !step.coasts() || step.wheel_speed_m_s;
}

Measurements motion_rows(const NavState& state, const Step& step, const Choices& /*choices*/) {
  Measurements rows;
  if (step.duration_s <= 0) return rows;
  if (step.imu->measured && step.odometry) {
    add_odometry(state, step, *step.odometry, rows);
    add_turn(gyro_turn(state, step), log_rotation(step.odometry->T_before_after.rotation),
             turn_variance_against_imu(*step.odometry, step.noise), rows);
    for (std::size_t i = rows.size() - 3; i < rows.size(); ++i) rows[i].source = Noise::kOdometryTurn;
  }
  if (step.imu->measured || (!step.odometry && !step.coasts())) add_wheels_on_road(state, step, rows);
  if (step.odometry && step.odometry->up_body) {
    add_upright(state, *step.odometry->up_body, step.odometry->up_sigma, rows);
  } else if (!step.imu->measured) {
    add_level_road(state, kVehicleModel.road_tilt_rad, rows);
  } else if (!step.odometry && state.velocity().norm() > kVehicleModel.has_direction_m_s) {
    add_level_road(state, kVehicleModel.road_tilt_with_imu_rad, rows);
  }
  if (const Motion& motion = *step.scaled_motion(); motion.metric_information > 0) {
    rows.push_back({motion.metric_log_scale - state.values[Slot::kScale],
                    1 / std::sqrt(motion.metric_information), StateVector::Unit(Slot::kScale)});
    rows.back().is_unscored = true;
  }
  if (step.weighs_speed) {
    const Vector3d way = way_in_body(*step.odometry, state);
    const double speed_m_s = state.scale() * way.dot(step.odometry->velocity_body.value());
    const Vector3d ahead = state.R_enu_body * way;
    Measurement& row =
        rows.emplace_back(Measurement{speed_m_s - ahead.dot(state.velocity()), kStatedVelocityMps});
    row.jacobian.segment<3>(kV) = ahead;
    row.jacobian.segment<3>(kA) = ahead.cross(state.velocity());
    row.jacobian.segment<2>(Slot::kScale).setConstant(-speed_m_s);
  }
  if (step.wheel_speed_m_s) {
    const double speed_m_s =
        *step.wheel_speed_m_s * (step.speedometer ? state.scale() : 1 + state.values[Slot::kWheelScale]);
    Measurement row =
        speed_row(state, speed_m_s,
                  std::hypot(kVehicleModel.wheel_sigma_m_s, step.speedometer->scale_wander * speed_m_s) *
                      step.noise[Noise::kWheels]);
    row.jacobian.segment(step.speedometer ? Slot::kScale : Slot::kWheelScale, step.speedometer ? 2 : 1)
        .setConstant(step.speedometer ? -speed_m_s : -*step.wheel_speed_m_s);
    row.source = Noise::kWheels;
    rows.push_back(row);
  }
  return rows;
}

Measurements standstill_rows(const NavState& state, const Step& step, const Choices& /*choices*/) {
  Measurements rows;
  for (int i = 0; i < 3; ++i)
    rows.push_back({-state.velocity()[i], kVehicleModel.creep_m_s, StateVector::Unit(kV + i)});
  if (step.imu->measured)
    add_turn(gyro_turn(state, step), Vector3d::Zero(), square(kVehicleModel.rocking_rad_s * step.duration_s),
             rows);
  return rows;
}

}  // namespace

Measurement speed_row(const NavState& state, double speed_m_s, double sigma_m_s) {
  const Vector3d velocity = state.velocity();
  const bool is_reversing = velocity.dot(state.forward()) < -kVehicleModel.reversing_m_s;
  const Vector3d direction = velocity.norm() > kVehicleModel.has_direction_m_s
                                 ? velocity.normalized()
                                 : Vector3d(state.forward() * (is_reversing ? -1 : 1));
  Measurement row{speed_m_s - direction.dot(velocity), sigma_m_s};
  row.jacobian.segment<3>(kV) = direction;
  return row;
}

const Edge kMotionEdge{has_motion_rows, nullptr, motion_rows};

const Edge kStandstillEdge{[](const Step&, const Choices& choices) { return choices.standing; }, nullptr,
                           standstill_rows};

}  // namespace wayfix
