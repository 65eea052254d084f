#include "core/fusion/filter/gnss_edge.hpp"

#include <algorithm>

#include "core/fusion/filter/edges.hpp"
#include "core/fusion/filter/motion_model.hpp"

namespace wayfix {
namespace {

/// What ReceiverModel leaves unfitted.
struct GnssConstants {
  /// Satellites are all above, so a height is twice as poor.
  double vertical_per_horizontal = 2;
  /// The stated vertical accuracy is cautious, as the horizontal one is not.
  double vertical_per_stated = 0.7;
  /// The share of the height's error that is new in each fix, as satellites come and go.
  double vertical_scatter_share = 0.4;
  /// The rest of it lasts this long.
  double vertical_time_s = 26;
  /// The acceleration that bends the way back to a fix which is older than its node.
  double acceleration_m_s2 = 2;
  /// How far a filter that has diverged may be off: by a wrong road.
  double diverged_m = 25;
  /// By a turn that it has partly missed.
  double diverged_rad = 10 * kDegree;
  /// By the velocity that such a turn makes in town.
  double diverged_m_s = 2;
  /// By the scale of an odometry that has followed traffic.
  double diverged_scale = 0.1;
};
constexpr GnssConstants kGnss;

double vertical_sigma_m(const WeighedFix& gnss, const GnssErrors& errors) {
  return std::max(kGnss.vertical_per_stated * gnss.fix.vertical_accuracy_m.value_or(0),
                  kGnss.vertical_per_horizontal * errors.total_m());
}

// What the speeds show of how late the positions are.
double shown_latency_s(const WeighedFix& gnss, const ReceiverModel& model) {
  if (gnss.is_carrier_solution() || !gnss.velocity.trusts_speeds) return 0;
  return model.latency_factor *
         std::max(0.0, model.usual_lag_s - gnss.velocity.lag_s - gnss.velocity.lag_sigma_s);
}

void add_altitude(const NavState& state, const WeighedFix& gnss, const GnssErrors& errors,
                  Measurements& rows) {
  Measurement& row = rows.emplace_back();
  row.residual = gnss.fix.position.altitude_m - state.position.altitude_m - state.values[Slot::kGnssBias + 2];
  row.sigma = kGnss.vertical_scatter_share * vertical_sigma_m(gnss, errors);
  row.jacobian[kP + 2] = 1;
  row.jacobian[Slot::kGnssBias + 2] = 1;
  row.is_unscored = true;
}

void add_velocity(const NavState& state, const Step& step, const Choices& choices, double stated_m_s,
                  Measurements& rows) {
  const ReceiverModel& model = step.parameters->receiver;
  const WeighedFix& gnss = step.gnss.value();
  const double late_s = gnss.velocity.lag_s + shown_latency_s(gnss, model) + gnss.age_s;
  const double speed = std::max(0.0, stated_m_s + gnss.acceleration_m_s2 * late_s);
  const GnssErrors errors = gnss_errors(step, choices.regime);
  const double noise = std::max(errors.velocity_m_s, gnss.fix.speed_accuracy_m_s.value_or(0));
  const auto late_error = [&](double acceleration) {
    return late_s * (model.acceleration_error_m_s2 + model.acceleration_error_share * std::abs(acceleration));
  };
  const auto component = [&](const Vector2d& axis, double measured, double sigma) {
    Measurement row{measured - axis.dot(state.velocity().head<2>()), sigma};
    row.jacobian.segment<2>(kV) = axis;
    return row;
  };
  const auto add = [&](Measurement row, int drift_slot, double acceleration) {
    row.sigma = std::hypot(noise, late_error(acceleration));
    row.jacobian[drift_slot] =
        std::hypot(errors.drift_m_s, model.lag_drift_factor * late_error(acceleration));
    row.jacobian.segment<2>(Slot::kGnssWanderRate) = model.wander_in_velocity * row.jacobian.segment<2>(kV);
    row.residual -=
        row.jacobian.segment<4>(Slot::kGnssWanderRate).dot(state.values.segment<4>(Slot::kGnssWanderRate));
    rows.push_back(row);
  };
  if (std::min(stated_m_s, speed) < kHasCourseMps) {
    // Receivers clamp a crawl to zero and drop its bearing, some for seconds after the vehicle has driven
    // off. An odometry or the wheels know better.
    if (step.odometry || step.wheel_speed_m_s) return;
    const double sigma = std::hypot(std::hypot(noise, errors.drift_m_s), late_error(gnss.acceleration_m_s2),
                                    std::max(stated_m_s, speed));
    for (int i = 0; i < 2; ++i) rows.push_back(component(Vector2d::Unit(i), 0, sigma));
  } else if (gnss.fix.bearing_deg && gnss.velocity.trusts_bearings) {
    const Vector2d ahead = unit_at(kPi / 2 - *gnss.fix.bearing_deg * kDegree + gnss.turn_rad_s * late_s);
    add(component(ahead, speed, 0), Slot::kGnssDrift, gnss.acceleration_m_s2);
    add(component(left_of(ahead), 0, 0), Slot::kGnssDrift + 1, speed * gnss.turn_rad_s);
  } else if (!step.coasts() || (!step.is_gap() && state.velocity().norm() > speed / 2)) {
    // A speed alone needs a direction from elsewhere.
    add(speed_row(state, speed, 0), Slot::kGnssDrift, gnss.acceleration_m_s2);
  }
}

Measurements gnss_rows(const NavState& state, const Step& step, const Choices& choices) {
  const WeighedFix& gnss = step.gnss.value();
  Measurements rows = gnss_position_rows(state, step, choices.regime);
  if (gnss.fix.has_altitude) add_altitude(state, gnss, gnss_errors(step, choices.regime), rows);
  if (gnss.fix.speed_m_s && gnss.velocity.trusts_speeds)
    add_velocity(state, step, choices, *gnss.fix.speed_m_s, rows);
  return rows;
}

// A critically damped oscillator, which white noise keeps at this spread.
void advance_wander(LinearStep& reset, double time_s, double time_constant_s, double sigma_m) {
  constexpr double kForgotten = 50;  // Time constants; it keeps infinity out of the products.
  const double x = std::min(time_s / time_constant_s, kForgotten);
  Matrix2d kept;
  kept << 1 + x, x * time_constant_s, -x / time_constant_s, 1 - x;
  kept *= std::exp(-x);
  const Matrix2d lasting = Vector2d(sigma_m, sigma_m / time_constant_s).cwiseAbs2().asDiagonal();
  const Matrix2d noise = lasting - kept * lasting * kept.transpose();
  const auto on_both_axes = [](const Matrix2d& one) {
    Eigen::Matrix4d both = Eigen::Matrix4d::Zero();
    for (int i = 0; i < 2; ++i) both(Eigen::seqN(i, 2, 2), Eigen::seqN(i, 2, 2)) = one;
    return both;
  };
  reset.add(Slot::kGnssWander, Slot::kGnssWander, on_both_axes(kept - Matrix2d::Identity()));
  reset.add_noise(Slot::kGnssWander, Slot::kGnssWander, on_both_axes(noise));
}

LinearStep gnss_reset(const Step& step, const Choices& choices) {
  const ReceiverModel& model = step.parameters->receiver;
  const WeighedFix& gnss = step.gnss.value();
  const GnssErrors errors = gnss_errors(step, choices.regime);
  const bool has_diverged = choices.gnss == GnssVerdict::kDiverged;
  // A chain that starts afresh knows nothing of the errors before it.
  const double error_s = choices.is_first_fix ? HUGE_VAL : gnss.error_interval_s;
  LinearStep reset;
  const double bias_lives = (step.coasts() ? 1 : model.sensed_share) *
                            (error_s / model.bias_time_s + gnss.turned_rad / model.bias_turn_rad);
  reset.fade(Slot::kGnssBias, 2, bias_lives, errors.bias_m);
  if (step.coasts() && error_s <= kGuidingFixIntervalS && !choices.standing) {
    // The bias changes so smoothly that the speeds follow it, and no fix can tell that from the vehicle's own
    // motion. So it is position + bias that has gone on with the velocity.
    const Matrix2d drawn = square(errors.bias_m) * -std::expm1(-2 * bias_lives) * Matrix2d::Identity();
    reset.add(kP, Slot::kGnssBias, -std::expm1(-bias_lives) * Matrix2d::Identity());
    reset.add_noise(kP, kP, drawn);
    reset.add_noise(kP, Slot::kGnssBias, -drawn);
  }
  reset.fade(Slot::kGnssBias + 2, 1, std::max(error_s, gnss.interval_s) / kGnss.vertical_time_s,
             vertical_sigma_m(gnss, errors));
  reset.fade(Slot::kGnssDrift, 2, choices.is_first_fix ? HUGE_VAL : gnss.interval_s / model.drift_time_s, 1);
  advance_wander(reset, has_diverged ? HUGE_VAL : error_s, model.wander_time_s, errors.wander_m);
  if (choices.gnss == GnssVerdict::kReflectionGoesOn) {
    reset.add_walk(Slot::kReflection, 2, square(model.reflection_walk_m) * gnss.interval_s);
    return reset;
  }
  // A jump may be of any size, so its prior is as wide as the jump that is seen.
  const auto widened = [&](double usual_m) { return std::max(usual_m, choices.gnss_miss_m / 2); };
  reset.fade(Slot::kReflection, 2, HUGE_VAL,
             choices.gnss == GnssVerdict::kReflectionBegins ? widened(model.reflection_m) : 0);
  if (has_diverged) {
    reset.add_walk(kP, 3, square(widened(kGnss.diverged_m)));
    reset.add_walk(kA + 2, 1, square(kGnss.diverged_rad));
    reset.add_walk(kV, 2, square(kGnss.diverged_m_s));
    reset.add_walk(Slot::kScaleWander, 1, square(kGnss.diverged_scale));
    if (step.odometry)
      reset.add_walk(Slot::kScale, 1, square(std::min(kGnss.diverged_scale, step.odometry->scale_sigma)));
  }
  return reset;
}

}  // namespace

GnssErrors gnss_errors(const Step& step, int regime) {
  const WeighedFix& gnss = step.gnss.value();
  const ReceiverModel& model = step.parameters->receiver;
  // The first fix has its pace from its stated speed.
  const double pace_m_s = gnss.interval_s < kLongAgoS || gnss.velocity.trusts_speeds ? gnss.pace_m_s : 0;
  const double town = 1 + model.town_bias / (1 + square(square(pace_m_s / model.town_pace_m_s)));
  // A receiver that holds its position is quiet in any regime.
  const double awake = regime * std::min(1.0, gnss.error_interval_s / gnss.interval_s);
  return {
      gnss.scale * town * Vector2d(1, gnss.scatter_m / model.scatter_scale_m).norm() * model.bias.at(regime),
      gnss.scale * model.wander.at(awake),
      Vector2d(std::max(gnss.scale, gnss.own_scale) * model.scatter_m, model.scatter_share * gnss.scatter_m)
          .norm(),
      model.drift.at(awake), model.velocity.at(awake)};
}

bool is_usable(const Step& step, const Choices& choices, const NavState& state) {
  return choices.trusts_fix() ||
         (choices.gnss != GnssVerdict::kIgnored &&
          state.values.segment<2>(Slot::kReflection).norm() < gnss_errors(step, choices.regime).total_m());
}

Measurements gnss_position_rows(const NavState& state, const Step& step, int regime) {
  const WeighedFix& gnss = step.gnss.value();
  const double late_s = gnss.age_s + shown_latency_s(gnss, step.parameters->receiver);
  const double sigma =
      std::hypot(gnss_errors(step, regime).scatter_m, kGnss.acceleration_m_s2 * square(late_s) / 2);
  const Vector3d offset = enu_offset(state.position, gnss.fix.position);
  Measurements rows;
  rows.reserve(5);  // The height and the velocity may follow.
  rows.resize(2);
  for (int i = 0; i < 2; ++i) {
    Measurement& row = rows[i];
    row.residual = offset[i] + state.velocity()[i] * late_s;
    row.sigma = sigma;
    row.jacobian[kP + i] = 1;
    row.jacobian[kV + i] = -late_s;

    for (const int error : {Slot::kGnssBias, Slot::kGnssWander, Slot::kReflection}) {
      row.residual -= state.values[error + i];
      row.jacobian[error + i] = 1;
    }
  }
  return rows;
}

const Edge kGnssEdge{[](const Step&, const Choices& choices) {
                       return choices.gnss != GnssVerdict::kNoFix && choices.gnss != GnssVerdict::kIgnored;
                     },
                     gnss_reset, gnss_rows};

}  // namespace wayfix
