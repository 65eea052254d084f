#include "core/fusion/relocalisation/seeds.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/filter/motion_model.hpp"
#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/gnss/gnss_screening.hpp"

namespace wayfix {
namespace {

constexpr int kHeadings = 12;
constexpr int kMountings = 8;
constexpr double kUnknownPositionM = 1000;

struct Guess {
  double value = 0;
  double sigma = 0;
};

const Step* first_with_odometry(const std::deque<Step>& steps) {
  const auto found =
      std::find_if(steps.begin(), steps.end(), [](const Step& step) { return step.odometry.has_value(); });
  return found == steps.end() ? nullptr : &*found;
}

// The direction in the body in which the odometry first moves.
std::optional<Vector3d> odometry_forward(const std::deque<Step>& steps) {
  constexpr double kMovedM = 1;
  Vector3d sum = Vector3d::Zero();
  int count = 0;
  for (const Step& step : steps) {
    if (!step.odometry) continue;
    sum += step.odometry->T_before_after.translation;
    const bool moved =
        step.odometry->scale_sigma >= kUnknownScale ? ++count > 2 && sum.norm() > 0 : sum.norm() > kMovedM;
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
    if (distance > 15 + 4 * step.gnss->bias_sigma_m && travelled.translation.norm() > 0) {
      return distance / travelled.translation.norm();
    }
  }
  return std::nullopt;
}

Vector3d up_in_body(const std::deque<Step>& steps, const std::optional<Vector3d>& forward) {
  constexpr double kAveragedS = 1;
  Vector3d force = Vector3d::Zero();
  for (const Step& step : steps) {
    if (step.odometry && step.odometry->up_body) return *step.odometry->up_body;
    force += step.imu.delta.velocity;
    if (force.norm() > kGravity * kAveragedS) break;
  }
  if (force.norm() > 0) return force.normalized();
  // Poses that move along z are a camera's: y is down if it looks along z, and up if against it.
  if (forward && std::abs(forward->z()) > 0.7) return Vector3d::UnitY() * (forward->z() > 0 ? -1 : 1);
  return Vector3d::UnitZ();
}

std::vector<Guess> speed_guesses(const std::deque<Step>& steps) {
  constexpr double kSoonS = 1;
  for (const Step& step : steps) {
    if (to_seconds(step.timestamp_ns - steps.front().timestamp_ns) > kSoonS) break;
    if (step.wheel_speed_m_s) return {{*step.wheel_speed_m_s, 1}};
  }
  return {{0.5, 2}, {7, 3.5}, {16, 4.5}, {28, 6}};
}

// Pairs of speed and logarithm of the scale.
std::vector<std::pair<Guess, Guess>> pace_guesses(const std::deque<Step>& steps) {
  constexpr double kOdometrySpeedSigma = 2;
  std::vector<std::pair<Guess, Guess>> guesses;
  const Step* step = first_with_odometry(steps);
  if (step == nullptr || !step->odometry) {
    for (const Guess& speed : speed_guesses(steps)) guesses.push_back({speed, {0, 0.02}});
    return guesses;
  }
  const double pace =
      step->odometry->velocity_body.value_or(step->odometry->T_before_after.translation / step->duration_s)
          .norm();
  const double sigma = step->odometry->scale_sigma;
  if (sigma < kUnknownScale) return {{{pace, kOdometrySpeedSigma + sigma * pace}, {0, sigma}}};
  if (const auto scale = scale_from_fixes(steps)) {
    for (const double factor : {1.0, 0.6, 1.6}) {
      guesses.push_back({{pace * *scale * factor, kOdometrySpeedSigma + 0.3 * pace * *scale},
                         {std::log(*scale * factor), 0.3}});
    }
    return guesses;
  }
  for (const double speed : {1.5, 4.0, 10.0, 24.0}) {
    guesses.push_back({{speed, 0.5 * speed}, {std::log(speed / std::max(pace, 1e-9)), 0.5}});
  }
  return guesses;
}

// For a phone that nobody has calibrated.
StateVector starting_sigmas() {
  StateVector sigmas = stationary_sigmas();
  sigmas.segment<3>(Slot::kPosition).setConstant(kUnknownPositionM);
  sigmas.segment<2>(Slot::kAttitude).setConstant(0.15);
  sigmas.segment<3>(Slot::kVelocity).setConstant(0.5);
  sigmas.segment<2>(Slot::kMount).setConstant(0.15);
  sigmas.segment<3>(Slot::kGyroBias).setConstant(0.03);
  sigmas.segment<3>(Slot::kAccelBias).setConstant(0.15);
  sigmas[Slot::kGyroScale] = 0.01;
  sigmas[Slot::kScaleWander] = 0.01;
  sigmas[Slot::kWheelScale] = 0.02;
  sigmas[Slot::kLever] = 1;
  sigmas[Slot::kSquat] = 0.003;
  sigmas[Slot::kGnssLatency] = 0.06;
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

// The ways in which the vehicle may face in the body, with their log-chances.
std::vector<std::pair<Quaterniond, double>> mounting_guesses(const std::deque<Step>& steps, bool has_imu) {
  constexpr double kAskew = -1.5;  // Most devices sit square to the car.
  const std::optional<Vector3d> forward = odometry_forward(steps);
  const Vector3d up = up_in_body(steps, forward);
  if (forward) return {{frame_from(*forward, up), 0}};
  const Quaterniond square_on =
      frame_from(std::abs(up.x()) < 0.6 ? Vector3d::UnitX() : Vector3d::UnitZ(), up);
  if (!has_imu || first_with_odometry(steps) != nullptr) return {{square_on, 0}};
  std::vector<std::pair<Quaterniond, double>> guesses;
  guesses.reserve(kMountings);
  for (int i = 0; i < kMountings; ++i)
    guesses.emplace_back(square_on * yaw_rotation(2 * kPi * i / kMountings), i % 2 * kAskew);
  return guesses;
}

// In a turn the accelerometer leans outwards, by as much as this speed and mounting would make it.
Quaterniond levelled_attitude(const std::deque<Step>& steps, const Quaterniond& R_body_vehicle,
                              double speed_m_s) {
  const auto step =
      std::find_if(steps.begin(), steps.end(), [](const Step& one) { return one.imu.measured; });
  if (step == steps.end() || to_seconds(step->timestamp_ns - steps.front().timestamp_ns) > 1)
    return R_body_vehicle;
  const Vector3d forward = R_body_vehicle * Vector3d::UnitX();
  const Vector3d sideways =
      log_rotation(step->imu.delta.rotation).cross(forward * speed_m_s) / step->duration_s;
  const Vector3d force = R_body_vehicle * Vector3d(0, 0, std::hypot(kGravity, sideways.norm()));
  return frame_from(forward, force - sideways);
}

}  // namespace

int StartEvidence::count() const {
  return static_cast<int>(has_imu) + static_cast<int>(odometry_moved) + static_cast<int>(odometry_knows_up) +
         static_cast<int>(has_scale) + static_cast<int>(anchor.has_value()) + pose_fixes;
}

StartEvidence start_evidence(const std::deque<Step>& steps) {
  constexpr int kEnoughRoughFixes = 5;
  StartEvidence evidence;
  int fixes = 0;
  for (const Step& step : steps) {
    evidence.has_imu = evidence.has_imu || step.imu.measured;
    evidence.odometry_knows_up = evidence.odometry_knows_up || (step.odometry && step.odometry->up_body);
    if (!step.gnss || evidence.anchor) continue;
    if (step.gnss->bias_sigma_m < kRoughFixSigmaM || ++fixes == kEnoughRoughFixes)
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
  const int headings = evidence.anchor ? kHeadings : 1;
  StateVector sigmas = starting_sigmas();
  sigmas[Slot::kMount + 1] = mountings.size() > 1 ? kPi / kMountings : evidence.has_imu ? 0.15 : 0.01;
  if (!evidence.has_imu) sigmas[Slot::kMount] = 0.01;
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
    seeds.push_back(hypothesis_from(state, sigmas, kPi / kHeadings, speed.sigma));
    return seeds;
  }
  for (const auto& [speed, scale] : pace_guesses(steps)) {
    sigmas[Slot::kScale] = scale.sigma;
    for (const auto& [mounting, log_chance] : mountings) {
      const Quaterniond R_body_vehicle = levelled_attitude(steps, mounting, speed.value);
      for (int i = 0; i < headings; ++i) {
        NavState state;
        if (evidence.anchor) state.position = evidence.anchor->position;
        state.R_body_vehicle = R_body_vehicle;
        state.R_enu_body = yaw_rotation(2 * kPi * i / kHeadings) * R_body_vehicle.conjugate();
        state.values.segment<3>(Slot::kVelocity) = speed.value * state.forward();
        state.values[Slot::kScale] = scale.value;
        seeds.push_back(hypothesis_from(state, sigmas, evidence.anchor ? kPi / kHeadings : 0, speed.sigma));
        seeds.back()->log_weight = log_chance;
      }
    }
  }
  return seeds;
}

Hypotheses seed_at(const NavState& state, const std::deque<Step>& steps) {
  constexpr double kFoundM = 5;
  constexpr double kFoundRad = 4 * kDegree;
  constexpr double kFoundMs = 2;
  constexpr double kFoundScale = 0.1;
  StateVector sigmas = starting_sigmas();
  sigmas.segment<2>(Slot::kPosition).setConstant(kFoundM);
  sigmas.segment<2>(Slot::kMount).setConstant(kFoundRad);
  sigmas[Slot::kScale] = std::min(pace_guesses(steps).front().second.sigma, kFoundScale);
  Hypotheses seeds;
  seeds.push_back(hypothesis_from(state, sigmas, kFoundRad, kFoundMs));
  return seeds;
}

}  // namespace wayfix
