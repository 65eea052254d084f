#include "core/fusion/filter/edges.hpp"

#include "core/fusion/filter/edge_table.hpp"
#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/filter/pose_fixes.hpp"

namespace wayfix {
namespace {

// The IMU's displacement over the step against the odometry's, in the frame of the later node.
void add_odometry(const NavState& state, const Step& step, const Motion& motion, Measurements& rows) {
  const double dt = step.duration_s;
  const ImuDelta delta = step.imu.corrected(bias_of(state));
  const Matrix3d to_body = state.R_enu_body.conjugate().toRotationMatrix();
  const Matrix3d to_later = delta.rotation.conjugate().toRotationMatrix();
  const Vector3d free_fall = state.velocity() * dt + Vector3d(0, 0, kGravity * dt * dt / 2);
  const Vector3d predicted = to_body * free_fall + to_later * (delta.position - delta.velocity * dt);
  const Vector3d measured =
      state.scale() * (motion.T_before_after.rotation.conjugate() * motion.T_before_after.translation);
  const Matrix3d covariance = displacement_covariance(motion, predicted);
  const Matrix3d by_accel = to_later * (step.imu.position_by_accel - step.imu.velocity_by_accel * dt);
  const Matrix3d axes = frame_from(predicted, to_body.col(2)).toRotationMatrix();
  for (int i = 0; i < 3; ++i) {
    const Vector3d axis = axes.col(i);
    Measurement& row = rows.emplace_back();
    row.residual = axis.dot(measured - predicted);
    row.sigma = std::sqrt(axis.dot(covariance * axis)) * kLooserAgainstImu;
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
  constexpr double kSlipMs = 0.06;
  constexpr double kSlipPerSpeed = 0.004;
  constexpr double kSlipPerTurnM = 0.15;
  constexpr double kBounceMs = 0.12;
  const double speed = state.velocity().norm();
  // A gap in the gyro hides how fast the vehicle turns.
  const double looseness = step.imu.measured ? 1 : step.is_blind() ? 30 : 3;
  Vector3d rate = Vector3d::Zero();
  Vector3d push = Vector3d::Zero();
  if (step.imu.measured) {
    const ImuDelta delta = step.imu.corrected(bias_of(state));
    rate = state.R_body_vehicle.conjugate() * log_rotation(delta.rotation) / step.duration_s;
    push = (state.R_body_vehicle.conjugate() * delta.velocity) / step.duration_s * speed;
  }
  Measurement sideways = vehicle_velocity(state, 1);
  sideways.residual += state.values[Slot::kLever] * rate.z();
  sideways.jacobian[Slot::kLever] = -rate.z();
  sideways.sigma = looseness * (kSlipMs + kSlipPerSpeed * speed + kSlipPerTurnM * std::abs(rate.z()));
  Measurement upwards = vehicle_velocity(state, 2);
  upwards.residual += state.values[Slot::kSquat] * push.x();
  upwards.jacobian[Slot::kSquat] = -push.x();
  upwards.jacobian.segment<2>(Slot::kMount) += state.values[Slot::kSquat] * Vector2d(push.z(), -push.y());
  upwards.sigma = looseness * (kBounceMs + kSlipPerSpeed * speed);
  rows.push_back(sideways);
  rows.push_back(upwards);
}

void add_upright(const NavState& state, const Vector3d& up_body, double sigma, Measurements& rows) {
  const Vector3d up = state.R_enu_body * up_body;
  for (int i = 0; i < 2; ++i) {
    Measurement& row = rows.emplace_back(Measurement{-up[i], sigma});
    row.jacobian.segment<3>(kA) = up.cross(Vector3d::Unit(i));
  }
}

// Wheels and GNSS report a speed without its sign.
Measurement speed_edge(const NavState& state, double speed_m_s, double sigma) {
  constexpr double kHasDirectionMs = 1;
  const Vector3d velocity = state.velocity();
  const Vector3d direction = velocity.norm() > kHasDirectionMs      ? velocity.normalized()
                             : velocity.dot(state.forward()) < -0.1 ? Vector3d(-state.forward())
                                                                    : state.forward();
  Measurement row{speed_m_s - direction.dot(velocity), sigma};
  row.jacobian.segment<3>(kV) = direction;
  return row;
}

}  // namespace

Measurements motion_edges(const NavState& state, const Step& step) {
  constexpr double kRoadTiltSigma = 0.4;  // Per step; a slope lasts for many.
  constexpr double kWheelSigmaMs = 0.15;
  Measurements rows;
  if (step.duration_s <= 0) return rows;
  if (step.imu.measured && step.odometry) {
    add_odometry(state, step, *step.odometry, rows);
    add_turn(gyro_turn(state, step), log_rotation(step.odometry->T_before_after.rotation),
             turn_variance_against_imu(*step.odometry), rows);
  }
  if (step.imu.measured || (!step.odometry && !step.is_unguided)) add_wheels_on_road(state, step, rows);
  if (step.odometry && step.odometry->up_body) {
    add_upright(state, *step.odometry->up_body, step.odometry->up_sigma, rows);
  } else if (!step.imu.measured) {
    add_upright(state, state.R_body_vehicle * Vector3d::UnitZ(), kRoadTiltSigma, rows);
  }
  if (step.odometry && step.odometry->metric_information > 0) {
    rows.push_back({-state.values[Slot::kScale], 1 / std::sqrt(step.odometry->metric_information),
                    StateVector::Unit(Slot::kScale)});
  }
  if (step.wheel_speed_m_s) {
    Measurement row =
        speed_edge(state, *step.wheel_speed_m_s * (1 + state.values[Slot::kWheelScale]), kWheelSigmaMs);
    row.jacobian[Slot::kWheelScale] = -*step.wheel_speed_m_s;
    rows.push_back(row);
  }
  return rows;
}

Measurements standstill_edges(const NavState& state, const Step& step) {
  constexpr double kCreepMs = 0.04;
  constexpr double kRockingRadS = 0.002;
  Measurements rows;
  for (int i = 0; i < 3; ++i) rows.push_back({-state.velocity()[i], kCreepMs, StateVector::Unit(kV + i)});
  if (step.imu.measured)
    add_turn(gyro_turn(state, step), Vector3d::Zero(), square(kRockingRadS * step.duration_s), rows);
  return rows;
}

Measurements gnss_position_edges(const NavState& state, const WeighedFix& gnss) {
  const double age_s = gnss.age_s + state.values[Slot::kGnssLatency];
  const Vector3d offset = enu_offset(state.position, gnss.fix.position);
  Measurements rows(2);
  for (int i = 0; i < 2; ++i) {
    rows[i].residual = offset[i] + state.velocity()[i] * age_s -
                       gnss.bias_sigma_m * state.values[Slot::kGnssBias + i] -
                       state.values[Slot::kFalseOffset + i];
    rows[i].sigma =
        gnss.white_sigma_m + square(gnss.age_s);  // Acceleration bends the way back to a late fix.
    rows[i].jacobian[Slot::kPosition + i] = 1;
    rows[i].jacobian[kV + i] = -age_s;
    rows[i].jacobian[Slot::kGnssLatency] = -state.velocity()[i];
    rows[i].jacobian[Slot::kGnssBias + i] = gnss.bias_sigma_m;
    rows[i].jacobian[Slot::kFalseOffset + i] = 1;
  }
  return rows;
}

Measurements gnss_extra_edges(const NavState& state, const Step& step, const WeighedFix& gnss) {
  constexpr double kVerticalWhiteShare = 0.4;
  constexpr double kSpeedSigmaMs = 0.7;
  constexpr double kReceiverLagS = 1.5;  // A phone filters its speed and bearing.
  constexpr double kBearingSigma = 5 * kDegree;
  constexpr double kHasBearingMs = 3;
  const GnssFix& fix = gnss.fix;
  Measurements rows;
  if (fix.has_altitude) {
    Measurement& row = rows.emplace_back();
    row.residual = fix.position.altitude_m - state.position.altitude_m -
                   gnss.vertical_sigma_m * state.values[Slot::kGnssBias + 2];
    row.sigma = kVerticalWhiteShare * gnss.vertical_sigma_m;
    row.jacobian[Slot::kPosition + 2] = 1;
    row.jacobian[Slot::kGnssBias + 2] = gnss.vertical_sigma_m;
  }
  if (!fix.speed_m_s) return rows;
  const double accel =
      step.imu.measured ? (state.R_enu_body * step.imu.corrected(bias_of(state)).velocity).head<2>().norm() /
                              step.duration_s
                        : 0.3;
  const double sigma = kSpeedSigmaMs + kReceiverLagS * accel;
  rows.push_back(speed_edge(state, *fix.speed_m_s, sigma));
  if (fix.bearing_deg && *fix.speed_m_s > kHasBearingMs) {
    const Vector2d velocity = state.velocity().head<2>();
    if (velocity.norm() < 1) return rows;
    Measurement& row = rows.emplace_back();
    row.residual = wrap_angle(kPi / 2 - *fix.bearing_deg * kDegree - angle_of(velocity));
    row.sigma = kBearingSigma + sigma / *fix.speed_m_s;
    row.jacobian.segment<2>(kV) = left_of(velocity) / velocity.squaredNorm();
  }
  return rows;
}

Measurement map_edge(const NavState& state, const RoadMatch& match) {
  const LaneLayout& lane = match.segment.lane;
  const Vector2d left = left_of(match.segment.direction);
  Measurement row;
  row.residual = lane.centre_m + lane.spread_m * state.values[Slot::kLane] +
                 left.dot(state.values.segment<2>(Slot::kMapOffset)) -
                 match.segment.locate(state.position).y();
  row.sigma = match.sigma_m;
  row.dead_zone = lane.dead_zone_m;
  row.jacobian.segment<2>(Slot::kPosition) = left;
  row.jacobian.segment<2>(Slot::kMapOffset) = -left;
  row.jacobian[Slot::kLane] = -lane.spread_m;
  return row;
}

Reset gnss_reset(GnssVerdict verdict, const WeighedFix& gnss) {
  constexpr double kReflectionM = 22;
  constexpr double kReflectionWalkM = 0.7;  // Per square root of a second.
  constexpr double kStrayedM = 25;
  constexpr double kStrayedRad = 10 * kDegree;
  constexpr double kStrayedMs = 2;
  constexpr double kStrayedScale = 0.1;
  Reset reset;
  if (verdict == GnssVerdict::kIgnored) return reset;
  if (verdict == GnssVerdict::kFalseRunGoesOn) {
    reset.noise.segment<2>(Slot::kFalseOffset).setConstant(square(kReflectionWalkM) * gnss.interval_s);
    return reset;
  }
  reset.keep.segment<2>(Slot::kFalseOffset).setZero();
  if (verdict == GnssVerdict::kFalseRunBegins)
    reset.noise.segment<2>(Slot::kFalseOffset).setConstant(square(kReflectionM));
  if (verdict == GnssVerdict::kWeWereWrong) {
    reset.noise.segment<3>(Slot::kPosition).setConstant(square(kStrayedM));
    reset.noise[kA + 2] = square(kStrayedRad);
    reset.noise.segment<2>(kV).setConstant(square(kStrayedMs));
    reset.noise[Slot::kScale] = square(kStrayedScale);
  }
  return reset;
}

Reset road_reset(const RoadMatch& match) {
  Reset reset;
  if (match.is_new_road) {
    reset.keep[Slot::kLane] = 0;
    reset.noise[Slot::kLane] = square(stationary_sigmas()[Slot::kLane]);
  }
  return reset;
}

const Edge kMotionEdge{
    [](const Step&, const Choices&) { return true; }, nullptr,
    [](const NavState& state, const Step& step, const Choices&) { return motion_edges(state, step); }};

const Edge kStandstillEdge{
    [](const Step&, const Choices& choices) { return choices.standing; }, nullptr,
    [](const NavState& state, const Step& step, const Choices&) { return standstill_edges(state, step); }};

const Edge kPoseFixEdge{
    [](const Step&, const Choices& choices) { return choices.trusts_pose_fixes; },
    [](const Step& step, const Choices&) { return pose_fix_reset(step.pose_edges.back()); },
    [](const NavState& state, const Step& step, const Choices&) {
      Measurements rows;
      for (const PoseEdge& edge : step.pose_edges) {
        for (const Measurement& row : pose_fix_edges(state, edge)) rows.push_back(row);
      }
      return rows;
    }};

const Edge kGnssEdge{
    [](const Step&, const Choices& choices) {
      return choices.gnss != GnssVerdict::kNoFix && choices.gnss != GnssVerdict::kIgnored;
    },
    [](const Step& step, const Choices& choices) { return gnss_reset(choices.gnss, step.gnss.value()); },
    [](const NavState& state, const Step& step, const Choices&) {
      Measurements rows = gnss_position_edges(state, step.gnss.value());
      for (const Measurement& row : gnss_extra_edges(state, step, step.gnss.value())) rows.push_back(row);
      return rows;
    }};

const Edge kMapEdge{[](const Step&, const Choices& choices) { return choices.road.has_value(); },
                    [](const Step&, const Choices& choices) { return road_reset(choices.road.value()); },
                    [](const NavState& state, const Step&, const Choices& choices) {
                      return Measurements{map_edge(state, choices.road.value())};
                    }};

}  // namespace wayfix
