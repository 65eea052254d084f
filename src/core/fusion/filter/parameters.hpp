#pragma once

#include "core/geometry/units.hpp"

// The models that `bench/fit` fits. They are given at run time, and are no part of the public API.

#include "core/odometry/camera_errors.hpp"

namespace wayfix {

/// A value in each regime of a receiver: `open` in the best, and `factor` times more in each
/// worse one.
struct Ladder {
  double open = 0;
  double factor = 1;

  [[nodiscard]] double at(double regime) const {
    double value = open;
    const int whole = static_cast<int>(regime);
    for (int i = 0; i < whole; ++i) value *= factor;
    return regime == whole ? value : value * std::pow(factor, regime - whole);
  }
};

/// How a GNSS receiver errs, along one axis:
///
///     fix      = position(t - latency) + bias + wander + reflection + scatter
///     velocity = the true one(t - lag) + share * rate of the wander + drift + noise
///
/// Bias and drift are Gauss-Markov processes of first order and the wander one of second order, since a
/// receiver's own filter makes its errors smooth. Their sizes follow a regime, which is a Markov chain.
struct ReceiverModel {
  /// From open sky to the deepest street canyon.
  static constexpr int kRegimes = 7;

  /// Orbits, the atmosphere, and reflections that last a whole street [m].
  Ladder bias{1, 1.57};
  /// The time for which the bias lasts along a straight road.
  double bias_time_s = 401;
  /// A turn brings other walls into view, so it also lasts for only this much turning.
  double bias_turn_rad = 12.5;
  /// Beside a motion sensor its faster changes show, and count as wander. This share of its pace is left.
  double sensed_share = 0.15;
  /// Reflections, as the receiver's filter smears them [m].
  Ladder wander{0.872, 1.82};
  /// The time constant of that filter.
  double wander_time_s = 7.23;
  /// The least error that is new in each fix.
  double scatter_m = 0.13;
  /// The share of ScatterMeter's that is added: some of that is the vehicle's jerk, and the wander's.
  double scatter_share = 0.7;
  /// The error of a stated speed and bearing that lasts [m/s].
  Ladder drift{0.15, 2.48};
  /// The time for which it lasts.
  double drift_time_s = 10.7;
  /// And that which is new in each fix [m/s].
  Ladder velocity{0.118, 1.45};
  /// A receiver that filters position and velocity together errs in both at once.
  double wander_in_velocity = 0.794;
  /// The regimes' long-run shares are a Gaussian with this mean.
  double usual_regime = 1.6;
  /// And with this standard deviation.
  double regime_spread = 1.15;
  /// The mean time for which a regime lasts.
  double regime_s = 335;
  /// Errors come in bursts, so a calm stretch says less than its likelihood: leaving for a better regime
  /// costs this much more.
  double earning_cost = 19;
  /// The regime's errors are scaled by hypot(1, stated accuracy / this). Receivers state their noise and are
  /// blind to reflections, so only a large statement tells much.
  double accuracy_scale_m = 13.3;
  /// The bias is scaled in the same way by the scatter over this: a rough receiver is seldom a good one.
  double scatter_scale_m = 0.591;
  /// Slow traffic is in towns, among walls. There the bias is larger by up to this share.
  double town_bias = 1.73;
  /// Half of that is left at this mean speed.
  double town_pace_m_s = 12.5;
  /// A carrier-phase solution has the regimes' errors times its stated accuracy over this.
  double carrier_reference_m = 2.5;
  /// A receiver that takes itself to be at rest holds its error, whose clock slows below this speed.
  double holding_m_s = 0.91;
  /// The share of its pace that this clock keeps at rest.
  double slowest_clock = 0.03;

  /// How often a reflection makes the fixes jump, per second.
  Ladder reflections{0.0019, 2.39};
  /// It lasts for the length of a building.
  double reflection_s = 8.01;
  /// None lasts longer than this: fixes that still disagree then are right.
  double longest_reflection_s = 45;
  /// It adds up to a street's width twice over.
  double reflection_m = 12.6;
  /// It changes by this much per square root of a second.
  double reflection_walk_m = 0.323;
  /// The chance at each fix, or in each second without one, that the filter has diverged: a wrong road, a
  /// missed turn, a failed odometry.
  double divergence = 0.0001;
  /// With no motion sensor it has followed the fixes wherever they went, and a jump is as often their return
  /// to the truth.
  Ladder coasting_divergence{0.003, 2};
  /// Of the Student distribution that scores a fix's innovations.
  double freedom = 6.12;

  /// Speeds lag the truth by about this. If they lag the positions by less, it is those that are late.
  double usual_lag_s = 0.171;
  /// Their latency is this many times that shortfall, less its sigma.
  double latency_factor = 1.5;
  /// A late velocity is brought up to date by its last acceleration, which is off by this share.
  double acceleration_error_share = 0.541;
  /// And by this much more.
  double acceleration_error_m_s2 = 0.202;
  /// The drift is this many times that error: a long lag is that of a filter, whose errors last.
  double lag_drift_factor = 2.84;
};

/// How a vehicle moves, and how its motion sensors err. Walks are per square root of a second.
struct MotionModel {
  /// Of the speed, where no sensor feels the driver brake.
  double speed_walk_m_s = 1.63;
  /// Of the velocity across itself, where none feels the driver steer.
  double cornering_walk_m_s = 2.13;
  /// A driver keeps an acceleration for about this long.
  double steady_s = 4.84;
  /// The share of an IMU's scatter that is not vibration, which integrates to nothing.
  double integrated_noise_share = 0.5;
  /// A gyro's timing jitter and cross-coupling, in rad per square root of a radian turned.
  double turn_noise = 0.004;
  /// An odometry's error across its path, in m per square root of a metre.
  double odometry_side = 0.0149;
  /// Its error along the path, in the same unit, for each unit by which its scale strays.
  double stride_per_scale_wander = 0.939;
  /// Of the strays that an odometry states for its scale.
  double scale_wander_factor = 1.25;
  /// A scale strays for as long as the same landmarks are in view.
  double scale_wander_m = 16;
  /// The error of a velocity that is derived from poses, whose timestamps are uneven.
  double derived_velocity_m_s = 0.558;
  /// Sideways, the body sways and the tyres slip.
  double slip_m_s = 0.06;
  /// A sensor may prove to have as little as this share of its nominal noise.
  double least_noise = 0.926;
};

/// Where a vehicle is, given its road:
///
///     left of the mapped line = lane centre + spread * lane + map offset + noise
struct RoadModel {
  /// Roads are traced from aerial pictures, which are shifted as a whole.
  double map_offset_m = 1.22;
  /// That shift holds for a picture's width.
  double map_offset_holds_m = 1450;
  /// Of the spread that `lane_layout` gives.
  double spread_factor = 1.07;
  /// Of the distance over which `lane_layout` has a car keep its place.
  double kept_factor = 1.3;
  /// A car weaves in its lane.
  double weave_m = 0.466;
  /// It cuts the corner that the map draws sharp: more noise for each radian between its course and the line.
  double noise_per_angle_m = 5.64;
  /// And for each rad/m by which its path bends.
  double noise_per_curvature_m2 = 26.9;
  /// A polyline's direction is off by this much.
  double direction_rad = 0.185;
  /// Off the map there is no edge to score, so minus this stands in for its log-likelihood. Under open sky it
  /// is about what a true road scores.
  double off_map_cost = 1;
  /// The map foretells a turn, and off the map nothing does. That costs this much for each radian, so that a
  /// path which turns where the roads do is on them.
  double off_map_turn_cost = 12;
  /// Minus the log-chance of leaving the map, which lacks about one road in a few kilometres.
  double leaving_cost = 6;
  /// The same of entering it: an unmapped road soon meets a mapped one.
  double entering_cost = 2;
  /// The same of each edge against a one-way street. It adds up, and so settles what the geometry leaves
  /// open.
  double wrong_way_cost = 0.555;
};

/// How a change of lane shows in a plain track.
struct LaneChangeModel {
  /// It is over within this time.
  double window_s = 6.5;
  /// It moves the fixes across the road by at least this.
  double least_step_m = 2.5;
  /// No driver moves across the road faster.
  double fastest_m_s = 2;
  /// Below this rate the move has ended.
  double settled_m_s = 0.4;
  /// Farther than this from the middle of the lanes, the line is that of another road.
  double farthest_m = 10;
  /// Slower than this, a vehicle steers round parked cars.
  double least_speed_m_s = 7;
  /// A receiver whose wander is larger makes such steps by itself.
  double largest_wander_m = 5;
};

/// How many hypotheses are followed.
struct BeamModel {
  /// Once the heading and the mounting are known.
  double width = 32;
  /// Those this far below the best, in log-likelihood, are dropped.
  double depth = 14;
  /// The best of each regime is kept down to this, since it costs more to come back to it.
  double regime_depth = 35;
  /// Two are merged if their means are within this many sigmas.
  double merged_sigmas = 0.6;
  /// 1 for hindsight to keep the live choices, and 2 for it to choose again.
  double passes = 2;
};

/// When the motion sensors are taken to have failed. Costs and credits are log-odds. They are set so that the
/// receivers in Hong Kong, whose smooth errors of tens of metres the fixes alone predict better, convict no
/// sound odometry.
struct IntegrityModel {
  /// So much evidence against them makes the fixes alone take over.
  double failure_cost = 36;
  /// And at most this much for them hands back.
  double recovery_cost = 30;
  /// Each second counts for them by this much, since equal predictions show sensors that agree.
  double credit_per_s = 0.7;
  /// A step's motion edge may cost this much, as on a rough road. The rest counts against them.
  double allowed_misfit = 2.5;
  /// An IMU is not fixed to the vehicle if its noise is learnt to be this many times the nominal.
  double loose_noise = 8;
  /// Each second of that counts against it by this much.
  double loose_per_s = 2;
  /// The velocity of good fixes is off by up to this. Each m/s more counts against the sensors by 1 a second.
  double allowed_apart_m_s = 2;
  /// That of worse ones is off by their radius in this time.
  double crossing_s = 2.5;
  /// It counts by no more than this, since a jump of the fixes looks the same for a moment.
  double runaway_per_s = 4;
};

struct FusionParameters {
  ReceiverModel receiver;
  MotionModel motion;
  RoadModel road;
  LaneChangeModel lane_change;
  BeamModel beam;
  IntegrityModel integrity;
  CameraErrors camera;
};
inline constexpr FusionParameters kFittedParameters;
/// For the route of a plain track, while its fixes are good. The hypotheses that a narrow beam drops differ
/// in the receiver's regime, and seldom in their road.
inline constexpr FusionParameters kRouteOnlyParameters{
    .receiver = {},
    .motion = {},
    .road = {},
    .lane_change = {},
    .beam = {.width = 4, .depth = 6, .regime_depth = 6, .merged_sigmas = 1},
    .integrity = {},
    .camera = {}};

}  // namespace wayfix
