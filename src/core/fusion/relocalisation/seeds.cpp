#include "core/fusion/relocalisation/seeds.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/gnss/receiver.hpp"

namespace wayfix {
namespace {

struct Guess {
  double value = 0;
  double sigma = 0;
};

/// How a start is split into hypotheses, each narrow enough to be linear.
struct SeedParameters {
  /// A Kalman filter copes with about 20 degrees of error.
  int headings = 12;
  /// The same of the mounting, which the first seconds of driving show better.
  int mountings = 8;
  /// The log-chance of a mounting at 45 degrees: most devices sit square to the car.
  double askew = -1.5;
  /// Standing, in town, on a country road and on a motorway, in m/s.
  std::array<Guess, 4> speeds{{{0.5, 2}, {7, 3.5}, {16, 4.5}, {28, 6}}};
  /// The sigma of a velocity of which nothing is known.
  double any_velocity_m_s = 20;
  /// Of a first speed from the wheels, which may be a second away.
  double wheel_speed_sigma_m_s = 1;
  /// Of one from an odometry that has just started.
  double odometry_speed_sigma_m_s = 2;
  /// Evidence of the first state is taken from this long after it.
  double soon_s = 1;
  /// An odometry shows which way is forward once it has moved this far.
  double moved_m = 1;
  /// The fixes give an odometry's scale once they have moved this far.
  double scale_baseline_m = 15;
  /// And this many times their accuracy more.
  double scale_baseline_accuracies = 3;
  /// That scale is tried as it is, and one and a half of this sigma, in its logarithm, to each side.
  double measured_scale_sigma = 0.3;
  /// Failing that, the scale is what gives one of these speeds.
  std::array<double, 4> unscaled_speeds_m_s{1.5, 4, 10, 24};
  /// Those speeds are two of this sigma apart, in their logarithm.
  double guessed_scale_sigma = 0.5;
  /// So many rough fixes anchor a drive, since no better ones are coming.
  int enough_rough_fixes = 5;
  /// How well a search by shape knows the place: to a street's width.
  double found_m = 5;
  /// And the heading: to that width over a block.
  double found_rad = 4 * kDegree;
  /// The speed is the dead reckoning's.
  double found_m_s = 2;
  /// The search tries scales this far apart.
  double found_scale = 0.1;
  /// A solution's own errors are widened by this factor before it seeds a pass over the same samples.
  double solution_doubt = 3;
};
constexpr SeedParameters kSeeds;

/// Standard deviations at the start, for a phone that nobody has calibrated.
struct StartSigmas {
  /// Unknown: the first fix sets it.
  double position_m = 1000;
  /// The first accelerations look like tilt: 1.5 m/s² is this much.
  double tilt_rad = 0.15;
  /// Across and above the vehicle's axis.
  double velocity_m_s = 0.5;
  /// Of a mounting found from gravity or an odometry.
  double mount_rad = 0.15;
  /// Where nothing tells the vertical, the body is the vehicle.
  double fixed_mount_rad = 0.01;
  /// The data sheets of consumer MEMS gyros allow about this.
  double gyro_bias_rad_s = 0.03;
  /// And those of accelerometers this.
  double accel_bias_m_s2 = 0.15;
  /// A phone's gyro is calibrated in the factory to a percent.
  double gyro_scale = 0.01;
  /// An odometry that joins later is in metres.
  double scale = 0.02;
  /// A stereo odometry's scale strays by this much.
  double scale_wander = 0.01;
  /// Tyres wear by this much.
  double wheel_scale = 0.01;
  /// A device sits between the axles.
  double lever_m = 1;
  /// A car's nose dips by about a degree under hard braking, in rad per m/s².
  double squat = 0.003;
};
constexpr StartSigmas kStartSigmas;

bool is_plain(const std::deque<Step>& steps) {
  return std::all_of(steps.begin(), steps.end(),
                     [](const Step& step) { return step.coasts() && !step.wheel_speed_m_s; });
}

const Step* first_with_odometry(const std::deque<Step>& steps) {
  const auto found =
      std::find_if(steps.begin(), steps.end(), [](const Step& step) { return bool(step.odometry); });
  return found == steps.end() ? nullptr : &*found;
}

// The direction in the body in which the odometry first moves.
std::optional<Vector3d> odometry_forward(const std::deque<Step>& steps) {
  Vector3d sum = Vector3d::Zero();
  int count = 0;
  for (const Step& step : steps) {
    if (!step.odometry) continue;
    sum += step.odometry->T_before_after.translation;
    const bool moved = step.odometry->scale_sigma >= kUnknownScale ? ++count > 2 && sum.norm() > 0
                                                                   : sum.norm() > kSeeds.moved_m;
    if (moved) return sum.normalized();
  }
  return std::nullopt;
}

// Metres per unit, from the first stretch over which the fixes clearly moved.
std::optional<double> scale_from_fixes(const std::deque<Step>& steps) {
  const WeighedFix* first = nullptr;
  Pose travelled;
  for (const Step& step : steps) {
    if (first != nullptr && step.odometry) travelled = travelled * step.odometry->T_before_after;
    if (!step.gnss) continue;
    if (first == nullptr) first = &*step.gnss;
    const double distance = enu_offset(first->fix.position, step.gnss->fix.position).head<2>().norm();
    if (distance > kSeeds.scale_baseline_m + kSeeds.scale_baseline_accuracies * step.gnss->accuracy_m &&
        travelled.translation.norm() > 0) {
      return distance / travelled.translation.norm();
    }
  }
  return std::nullopt;
}

Vector3d up_in_body(const std::deque<Step>& steps, const std::optional<Vector3d>& forward) {
  Vector3d force = Vector3d::Zero();
  for (const Step& step : steps) {
    if (step.odometry && step.odometry->up_body) return *step.odometry->up_body;
    force += step.imu->delta.velocity;
    if (force.norm() > kGravity * kSeeds.soon_s) break;
  }
  if (force.norm() > 0) return force.normalized();
  // Poses that move along z are a camera's: y is down if it looks along z, and up if against it.
  if (forward && std::abs(forward->z()) > 0.7) return Vector3d::UnitY() * (forward->z() > 0 ? -1 : 1);
  return Vector3d::UnitZ();
}

std::vector<Guess> speed_guesses(const std::deque<Step>& steps) {
  for (const Step& step : steps) {
    if (to_seconds(step.timestamp_ns - steps.front().timestamp_ns) > kSeeds.soon_s) break;
    if (step.wheel_speed_m_s && !step.speedometer)
      return {{*step.wheel_speed_m_s, kSeeds.wheel_speed_sigma_m_s}};
  }
  return {kSeeds.speeds.begin(), kSeeds.speeds.end()};
}

// Pairs of speed and logarithm of the scale.
std::vector<std::pair<Guess, Guess>> pace_guesses(const std::deque<Step>& steps) {
  std::vector<std::pair<Guess, Guess>> guesses;
  const Step* step = first_with_odometry(steps);
  if (step == nullptr || !step->odometry) {
    double sigma = kStartSigmas.scale;
    for (const Step& one : steps) sigma = std::max(sigma, one.speedometer->scale_sigma);
    for (const Guess& speed : speed_guesses(steps)) guesses.push_back({speed, {0, sigma}});
    return guesses;
  }
  const double pace =
      step->odometry->velocity_body.value_or(step->odometry->T_before_after.translation / step->duration_s)
          .norm();
  const double sigma = step->odometry->scale_sigma;
  if (sigma < kUnknownScale) return {{{pace, kSeeds.odometry_speed_sigma_m_s + sigma * pace}, {0, sigma}}};
  if (const auto scale = scale_from_fixes(steps)) {
    const double spread = kSeeds.measured_scale_sigma;
    for (const double factor : {1.0, std::exp(-1.5 * spread), std::exp(1.5 * spread)}) {
      guesses.push_back({{pace * *scale * factor, kSeeds.odometry_speed_sigma_m_s + spread * pace * *scale},
                         {std::log(*scale * factor), spread}});
    }
    return guesses;
  }
  for (const double speed : kSeeds.unscaled_speeds_m_s) {
    guesses.push_back({{speed, kSeeds.guessed_scale_sigma * speed},
                       {std::log(speed / std::max(pace, 1e-9)), kSeeds.guessed_scale_sigma}});
  }
  return guesses;
}

StateVector starting_sigmas(const std::deque<Step>& steps) {
  const StartSigmas& start = kStartSigmas;
  StateVector sigmas = StateVector::Zero();
  sigmas.segment<3>(Slot::kPosition).setConstant(start.position_m);
  sigmas.segment<2>(Slot::kAttitude).setConstant(start.tilt_rad);
  sigmas.segment<3>(Slot::kVelocity).setConstant(start.velocity_m_s);
  sigmas.segment<2>(Slot::kMount).setConstant(start.mount_rad);
  sigmas.segment<3>(Slot::kGyroBias).setConstant(start.gyro_bias_rad_s);
  sigmas.segment<3>(Slot::kAccelBias).setConstant(start.accel_bias_m_s2);
  const Step* first = first_with_odometry(steps);
  const bool has_gyro =
      std::any_of(steps.begin(), steps.end(), [](const Step& step) { return step.imu->measured; });
  sigmas[Slot::kTurnScale] =
      first != nullptr && first->odometry && !has_gyro ? first->odometry->turn_scale_sigma : start.gyro_scale;
  sigmas[Slot::kScaleWander] = start.scale_wander;
  sigmas[Slot::kWheelScale] = start.wheel_scale;
  sigmas[Slot::kLever] = start.lever_m;
  sigmas[Slot::kSquat] = start.squat;

  sigmas[Slot::kLane] = 1;
  sigmas.segment<2>(Slot::kMapOffset).setConstant(steps.front().parameters->road.map_offset_m);
  return sigmas;
}

// A swing of the heading or of the mounting swings the velocity with it.
void add_swing(Belief& belief, int slot, double sigma) {
  StateVector direction = StateVector::Unit(slot);
  direction.segment<3>(Slot::kVelocity) = Vector3d::UnitZ().cross(belief.state.velocity());
  belief.covariance += square(sigma) * direction * direction.transpose();
}

std::unique_ptr<Hypothesis> hypothesis_from(const NavState& state, StateVector sigmas, double heading_sigma,
                                            double speed_sigma) {
  auto hypothesis = std::make_unique<Hypothesis>();
  Belief& belief = hypothesis->belief;
  belief.state = state;
  // The body may swing in the vehicle while the vehicle's heading stays.
  StateVector mounting = StateVector::Unit(Slot::kMount + 1) - StateVector::Unit(Slot::kAttitude + 2);
  mounting *= std::exchange(sigmas[Slot::kMount + 1], 0);
  belief.covariance = sigmas.cwiseAbs2().asDiagonal();
  belief.covariance += mounting * mounting.transpose();
  add_swing(belief, Slot::kAttitude + 2, heading_sigma);
  belief.covariance.block<3, 3>(Slot::kVelocity, Slot::kVelocity) +=
      square(speed_sigma) * state.forward() * state.forward().transpose();
  hypothesis->prior = std::make_shared<Belief>(belief);
  return hypothesis;
}

// With no motion sensor one Gaussian covers every velocity, and there is no attitude.
Hypotheses seed_plain_track(const Geodetic& place, const std::deque<Step>& steps) {
  StateVector sigmas = starting_sigmas(steps);
  sigmas.segment<2>(Slot::kVelocity).setConstant(kSeeds.any_velocity_m_s);
  Hypotheses seeds;
  Hypothesis& seed = *seeds.emplace_back(std::make_unique<Hypothesis>());
  seed.belief = {{place}, StateVector::Zero(), sigmas.head<Slot::kPlainCount>().cwiseAbs2().asDiagonal()};
  seed.prior = std::make_shared<Belief>(seed.belief);
  return seeds;
}

// The ways in which the vehicle may face in the body, with their log-chances.
std::vector<std::pair<Quaterniond, double>> mounting_guesses(const std::deque<Step>& steps, bool has_imu) {
  const std::optional<Vector3d> forward = odometry_forward(steps);
  const Vector3d up = up_in_body(steps, forward);
  if (forward) return {{frame_from(*forward, up), 0}};
  const Quaterniond square_on =
      frame_from(std::abs(up.x()) < 0.6 ? Vector3d::UnitX() : Vector3d::UnitZ(), up);
  if (!has_imu || first_with_odometry(steps) != nullptr) return {{square_on, 0}};
  std::vector<std::pair<Quaterniond, double>> guesses;
  guesses.reserve(kSeeds.mountings);
  for (int i = 0; i < kSeeds.mountings; ++i)
    guesses.emplace_back(square_on * yaw_rotation(2 * kPi * i / kSeeds.mountings), i % 2 * kSeeds.askew);
  return guesses;
}

// In a turn the accelerometer leans outwards, by as much as this speed and mounting would make it.
Quaterniond levelled_attitude(const std::deque<Step>& steps, const Quaterniond& R_body_vehicle,
                              double speed_m_s) {
  const auto step =
      std::find_if(steps.begin(), steps.end(), [](const Step& one) { return one.imu->measured; });
  if (step == steps.end() || to_seconds(step->timestamp_ns - steps.front().timestamp_ns) > kSeeds.soon_s)
    return R_body_vehicle;
  const Vector3d forward = R_body_vehicle * Vector3d::UnitX();
  const Vector3d sideways =
      log_rotation(step->imu->delta.rotation).cross(forward * speed_m_s) / step->duration_s;
  const Vector3d force = R_body_vehicle * Vector3d(0, 0, std::hypot(kGravity, sideways.norm()));
  return frame_from(forward, force - sideways);
}

}  // namespace

int StartEvidence::count() const {
  return static_cast<int>(senses_motion) + static_cast<int>(has_imu) + static_cast<int>(has_speedometer) +
         static_cast<int>(odometry_moved) + static_cast<int>(odometry_knows_up) +
         static_cast<int>(has_scale) + static_cast<int>(anchor.has_value()) + pose_fixes;
}

StartEvidence start_evidence(const std::deque<Step>& steps) {
  StartEvidence evidence;
  int fixes = 0;
  evidence.senses_motion = !is_plain(steps);
  for (const Step& step : steps) {
    evidence.has_imu = evidence.has_imu || step.imu->measured;
    evidence.has_speedometer = evidence.has_speedometer || step.speedometer;
    evidence.odometry_knows_up = evidence.odometry_knows_up || (step.odometry && step.odometry->up_body);
    if (!step.gnss || evidence.anchor) continue;
    if (step.gnss->accuracy_m < kRoughAccuracyM || ++fixes == kSeeds.enough_rough_fixes)
      evidence.anchor = step.gnss->fix;
  }
  const Step* step = first_with_odometry(steps);
  evidence.odometry_moved = odometry_forward(steps).has_value();
  evidence.has_scale = step != nullptr && step->odometry && step->odometry->scale_sigma >= kUnknownScale &&
                       scale_from_fixes(steps);
  if (const std::optional<PoseStart> start = start_from_pose_fixes(steps))
    evidence.pose_fixes = start->scale ? 2 : 1;
  return evidence;
}

Hypotheses seed_hypotheses(const std::deque<Step>& steps) {
  const StartEvidence evidence = start_evidence(steps);
  const auto mountings = mounting_guesses(steps, evidence.has_imu);
  const int headings = evidence.anchor ? kSeeds.headings : 1;
  StateVector sigmas = starting_sigmas(steps);
  if (mountings.size() > 1) sigmas[Slot::kMount + 1] = kPi / kSeeds.mountings;
  if (!evidence.has_imu && !evidence.odometry_knows_up)
    sigmas.segment<2>(Slot::kMount).setConstant(kStartSigmas.fixed_mount_rad);
  Hypotheses seeds;
  if (const std::optional<PoseStart> start = start_from_pose_fixes(steps)) {
    auto [speed, scale] = pace_guesses(steps).front();
    const double log_scale = start->scale ? std::log(*start->scale) : scale.value;
    // Lengths that are known to be metres stay so.
    const bool rescales = scale.sigma > std::abs(log_scale - scale.value) / 8;
    NavState state{start->position, start->R_enu_body, mountings.front().first};
    state.values[Slot::kScale] = rescales ? log_scale : scale.value;
    state.values.segment<3>(Slot::kVelocity) =
        speed.value * std::exp(state.values[Slot::kScale] - scale.value) * state.forward();
    sigmas[Slot::kScale] = scale.sigma;
    seeds.push_back(hypothesis_from(state, sigmas, kPi / kSeeds.headings, speed.sigma));
    return seeds;
  }
  if (is_plain(steps)) return seed_plain_track(evidence.anchor.value_or(GnssFix()).position, steps);
  for (const auto& [speed, scale] : pace_guesses(steps)) {
    sigmas[Slot::kScale] = scale.sigma;
    for (const auto& [mounting, log_chance] : mountings) {
      const Quaterniond R_body_vehicle = levelled_attitude(steps, mounting, speed.value);
      for (int i = 0; i < headings; ++i) {
        NavState state;
        if (evidence.anchor) state.position = evidence.anchor->position;
        state.R_body_vehicle = R_body_vehicle;
        state.R_enu_body = yaw_rotation(2 * kPi * i / kSeeds.headings) * R_body_vehicle.conjugate();
        state.values.segment<3>(Slot::kVelocity) = speed.value * state.forward();
        state.values[Slot::kScale] = scale.value;
        seeds.push_back(
            hypothesis_from(state, sigmas, evidence.anchor ? kPi / kSeeds.headings : 0, speed.sigma));
        seeds.back()->log_weight = log_chance;
      }
    }
  }
  return seeds;
}

Hypotheses seed_at(const NavState& state, const std::deque<Step>& steps) {
  StateVector sigmas = starting_sigmas(steps);
  sigmas.segment<2>(Slot::kPosition).setConstant(kSeeds.found_m);
  sigmas.segment<2>(Slot::kMount).setConstant(kSeeds.found_rad);
  sigmas[Slot::kScale] = std::min(pace_guesses(steps).front().second.sigma, kSeeds.found_scale);
  Hypotheses seeds;
  seeds.push_back(hypothesis_from(state, sigmas, kSeeds.found_rad, kSeeds.found_m_s));
  return seeds;
}

Hypotheses seed_from_solution(NavState state, const Matrix2d& covariance, const std::deque<Step>& steps) {
  if (is_plain(steps)) return seed_plain_track(state.position, steps);
  state.values.segment<Slot::kPlainCount - Slot::kGnssBias>(Slot::kGnssBias).setZero();

  Hypotheses seeds = seed_at(state, steps);
  Hypothesis& seed = *seeds.front();
  seed.belief.covariance.topLeftCorner<2, 2>() += square(kSeeds.solution_doubt) * covariance;
  // A fix at the start places the vehicle, and must not count twice.
  const auto fixed =
      std::find_if(steps.begin(), steps.end(), [](const Step& step) { return step.gnss.has_value(); });
  if (fixed != steps.end() && fixed->gnss.value().accuracy_m < kRoughAccuracyM &&
      to_seconds(fixed->timestamp_ns - steps.front().timestamp_ns) < kGuidingFixIntervalS)
    seed.belief.covariance.diagonal().head<2>().array() += square(kStartSigmas.position_m);
  seed.prior = std::make_shared<Belief>(seed.belief);
  return seeds;
}

}  // namespace wayfix
