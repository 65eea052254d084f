#include "core/fusion/filter/gnss_edge.hpp"

#include <algorithm>

#include "core/fusion/filter/edges.hpp"

namespace wayfix {
namespace {

void add_altitude(const NavState& state, const Step& step, const WeighedFix& gnss, Measurements& rows) {
  Measurement& row = rows.emplace_back();
  row.residual = gnss.fix.position.altitude_m - state.position.altitude_m - state.values[Slot::kGnssBias + 2];
  row.sigma = kGnssModel.vertical_scatter_share * gnss_errors(step).vertical_m;
  row.jacobian[Slot::kPosition + 2] = 1;
  row.jacobian[Slot::kGnssBias + 2] = 1;
}

void add_velocity(const NavState& state, const Step& step, const WeighedFix& gnss, double stated_m_s,
                  Measurements& rows) {
  const GnssModel& model = kGnssModel;
  const double late_s = gnss.velocity.lag_s + gnss.age_s;
  const double speed = std::max(0.0, stated_m_s + gnss.acceleration_m_s2 * late_s);
  const double noise = std::max(model.velocity_m_s * step.noise[Noise::kGnssVelocity],
                                gnss.fix.speed_accuracy_m_s.value_or(0));
  const auto sigma_at = [&](double acceleration) {
    return std::hypot(noise, late_s * (model.acceleration_change_m_s2 +
                                       model.acceleration_change_share * std::abs(acceleration)));
  };
  const auto add_component = [&](const Vector2d& axis, double measured, double sigma) {
    Measurement& row = rows.emplace_back(Measurement{measured - axis.dot(state.velocity().head<2>()), sigma});
    row.jacobian.segment<2>(kV) = axis;
  };
  const auto let_drift = [&](int slot) {
    rows.back().residual -= state.values[slot];
    rows.back().jacobian[slot] = 1;
    rows.back().source = Noise::kGnssVelocity;
  };
  if (std::min(stated_m_s, speed) < model.has_bearing_m_s) {
    // Receivers clamp a crawl to zero, so these rows say nothing of how good their speeds are.
    const double sigma = std::hypot(sigma_at(gnss.acceleration_m_s2), std::max(stated_m_s, speed),
                                    gnss_errors(step).drift_m_s);
    for (int i = 0; i < 2; ++i) add_component(Vector2d::Unit(i), 0, sigma);
  } else if (gnss.fix.bearing_deg && gnss.velocity.trusts_bearings) {
    const Vector2d ahead = unit_at(kPi / 2 - *gnss.fix.bearing_deg * kDegree + gnss.turn_rad_s * late_s);
    add_component(ahead, speed, sigma_at(gnss.acceleration_m_s2));
    let_drift(Slot::kGnssDrift);
    add_component(left_of(ahead), 0, sigma_at(speed * gnss.turn_rad_s));
    let_drift(Slot::kGnssDrift + 1);
  } else if (!step.is_blind() || (!step.is_unguided && state.velocity().norm() > speed / 2)) {
    // A speed alone needs a direction from elsewhere.
    rows.push_back(speed_row(state, speed, sigma_at(gnss.acceleration_m_s2)));
    let_drift(Slot::kGnssDrift);
  }
}

Measurements gnss_rows(const NavState& state, const Step& step, const Choices& /*choices*/) {
  const WeighedFix& gnss = step.gnss.value();
  Measurements rows = gnss_position_rows(state, step);
  if (gnss.fix.has_altitude) add_altitude(state, step, gnss, rows);
  if (gnss.fix.speed_m_s && gnss.velocity.trusts_speeds)
    add_velocity(state, step, gnss, *gnss.fix.speed_m_s, rows);
  return rows;
}

Reset gnss_reset(const Step& step, const Choices& choices) {
  const GnssModel& model = kGnssModel;
  const WeighedFix& gnss = step.gnss.value();
  const GnssErrors errors = gnss_errors(step);
  const bool has_strayed = choices.gnss == GnssVerdict::kWeWereWrong;
  Reset reset;
  reset.fade(Slot::kGnssBias, 2, gnss.error_interval_s / model.bias_time_s, errors.bias_m);
  reset.fade(Slot::kGnssBias + 2, 1,
             std::max(gnss.error_interval_s, gnss.interval_s) / model.wander_time_s / 2, errors.vertical_m);
  reset.fade(Slot::kGnssWander, 2, has_strayed ? HUGE_VAL : gnss.error_interval_s / model.wander_time_s,
             errors.wander_m);
  reset.fade(Slot::kGnssDrift, 2, gnss.interval_s / model.drift_time_s, errors.drift_m_s);
  if (choices.gnss == GnssVerdict::kFalseRunGoesOn) {
    reset.noise.segment<2>(Slot::kFalseOffset).setConstant(square(model.reflection_walk_m) * gnss.interval_s);
    return reset;
  }
  // A jump may be of any size, so its prior is as wide as the jump that is seen.
  const auto variance_of = [&](double usual_m) { return square(std::max(usual_m, choices.gnss_miss_m / 2)); };
  reset.keep.segment<2>(Slot::kFalseOffset).setZero();
  if (choices.gnss == GnssVerdict::kFalseRunBegins)
    reset.noise.segment<2>(Slot::kFalseOffset).setConstant(variance_of(model.reflection_m));
  if (has_strayed) {
    reset.noise.segment<3>(Slot::kPosition).setConstant(variance_of(model.strayed_m));
    reset.noise[kA + 2] = square(model.strayed_rad);
    reset.noise.segment<2>(kV).setConstant(square(model.strayed_m_s));
    reset.noise[Slot::kScaleWander] = square(model.strayed_scale);
    if (step.odometry)
      reset.noise[Slot::kScale] = square(std::min(model.strayed_scale, step.odometry->scale_sigma));
  }
  return reset;
}

}  // namespace

GnssErrors gnss_errors(const Step& step) {
  const WeighedFix& gnss = step.gnss.value();
  const NoiseLevels& levels = step.noise;
  const GnssModel& model = kGnssModel;
  GnssErrors errors;
  errors.wander_m = std::max(model.wander_share * gnss.sigma_m * levels[Noise::kGnssWander],
                             model.wander_per_seen * gnss.seen_sigma_m);
  errors.bias_m = std::max({model.bias_share * gnss.sigma_m, model.bias_per_wander * errors.wander_m,
                            model.bias_per_seen * gnss.seen_sigma_m});
  errors.scatter_m =
      model.scatter_share * std::max(gnss.sigma_m, gnss.own_sigma_m) * levels[Noise::kGnssScatter];
  errors.vertical_m = std::max(gnss.vertical_sigma_m, model.vertical_per_horizontal * errors.total_m());
  errors.drift_m_s = std::max({model.drift_per_noise * model.velocity_m_s * levels[Noise::kGnssVelocity],
                               model.drift_per_seen * gnss.seen_sigma_m,
                               step.is_blind() ? model.drift_per_sigma * gnss.sigma_m : 0});
  return errors;
}

double gnss_miss_m(const NavState& state, const WeighedFix& gnss) {
  return (enu_offset(state.position, gnss.fix.position) +
          state.velocity() * (gnss.age_s + state.values[Slot::kGnssLatency]))
      .head<2>()
      .norm();
}

Measurements gnss_position_rows(const NavState& state, const Step& step) {
  const WeighedFix& gnss = step.gnss.value();
  const double age_s = gnss.age_s + state.values[Slot::kGnssLatency];
  const Vector3d offset = enu_offset(state.position, gnss.fix.position);
  Measurements rows(2);
  for (int i = 0; i < 2; ++i) {
    Measurement& row = rows[i];
    row.residual = offset[i] + state.velocity()[i] * age_s;
    row.sigma =
        std::hypot(gnss_errors(step).scatter_m, kGnssModel.acceleration_m_s2 * square(gnss.age_s) / 2);
    row.source = Noise::kGnssScatter;
    row.jacobian[Slot::kPosition + i] = 1;
    row.jacobian[kV + i] = -age_s;
    row.jacobian[Slot::kGnssLatency] = -state.velocity()[i];
    for (const int error : {Slot::kGnssBias, Slot::kGnssWander, Slot::kFalseOffset}) {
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
