#include "pipeline/simulation/sensors.hpp"

#include "pipeline/simulation/random.hpp"

namespace wayfix {

std::vector<ImuSample> simulate_imu(const Carried& body, double rate_hz, std::uint64_t seed) {
  constexpr double kStepS = 0.004;
  constexpr double kEngineHz = 27;
  Random random(seed, 7);
  Vector3d gyro_bias = random.normal3(0.01);
  Vector3d accel_bias = random.normal3(0.08);
  const Vector3d gyro_gain = Vector3d::Ones() + random.normal3(0.004);
  const Vector3d accel_gain = Vector3d::Ones() + random.normal3(0.006);
  const Vector3d gyro_shake = body.T_vehicle_body.rotation.conjugate() * random.normal3(0.008);
  const Vector3d accel_shake = body.T_vehicle_body.rotation.conjugate() * random.normal3(0.2);
  const double root_rate = std::sqrt(rate_hz);
  std::vector<ImuSample> samples;
  for (int i = 0; i / rate_hz <= body.drive.duration_s(); ++i) {
    const double time_s = i / rate_hz;
    const Pose before = body.at(time_s - kStepS);
    const Pose now = body.at(time_s);
    const Pose after = body.at(time_s + kStepS);
    const Vector3d turn_rate = log_rotation(before.rotation.conjugate() * after.rotation) / (2 * kStepS);
    const Vector3d acceleration =
        (after.translation - 2 * now.translation + before.translation) / square(kStepS);
    const Vector3d force = now.rotation.conjugate() * (acceleration + Vector3d(0, 0, 9.807));
    const double shake = std::sin(2 * kPi * kEngineHz * time_s);
    // It stands for the road's shaking, where that is not simulated itself.
    const double rumble = body.route.surfacing ? 1 : 1 + body.drive.speed_m_s(time_s) / 5;
    gyro_bias += random.normal3(3e-5 / root_rate);
    accel_bias += random.normal3(1e-3 / root_rate);
    samples.push_back({body.clock_ns(time_s),
                       gyro_gain.cwiseProduct(turn_rate) + gyro_bias + shake * gyro_shake +
                           random.normal3(1.5e-4 * rumble * root_rate),
                       accel_gain.cwiseProduct(force) + accel_bias + shake * accel_shake +
                           random.normal3(3e-3 * rumble * root_rate)});
  }
  return samples;
}

std::vector<MagnetometerSample> simulate_magnetometer(const Carried& body, std::uint64_t seed) {
  constexpr double kStepS = 0.05;
  const Vector3d earth(1.5, 20, -43);
  Random random(seed, 8);
  const Vector3d hard_iron = random.normal3(8);
  Vector3d disturbance = Vector3d::Zero();
  std::vector<MagnetometerSample> samples;
  for (int i = 0; i * kStepS <= body.drive.duration_s(); ++i) {
    disturbance = random.below(300) == 0 ? random.normal3(25) : Vector3d(0.96 * disturbance);
    samples.push_back(
        {body.clock_ns(i * kStepS),
         body.at(i * kStepS).rotation.conjugate() * (earth + disturbance) + hard_iron + random.normal3(0.5)});
  }
  return samples;
}

std::vector<GnssFix> simulate_gnss(const Carried& body, bool city, std::uint64_t seed) {
  // The wander is the sum of a quick and a slow part; the sigma is of both along one axis.
  constexpr double kQuickS = 15;
  constexpr double kSlowS = 120;
  // The quick part is larger in some streets than in others, by a log-normal factor, which gives heavy tails.
  constexpr double kStreetM = 150;
  constexpr double kStreetSigma = 0.5;
  // The receiver's own filter smooths the error of its position.
  constexpr double kFilterS = 2;
  const double sigma_m = city ? 3.6 : 2.3;
  Random random(seed, city ? 9 : 10);
  Random habits(seed, 13);
  const double speed_lag_s = habits.uniform(0.2, 0.55);
  const double claimed_share = std::exp(habits.uniform(-0.9, 0.4));
  double street = habits.normal(kStreetSigma);
  const LocalFrame frame(body.route.origin);
  Vector3d quick = random.normal3(0.45);
  Vector3d slow = random.normal3(0.89);
  Vector3d smoothed = sigma_m * (quick + slow);
  Vector3d reflection = Vector3d::Zero();
  int reflected_until_s = 0;
  int outage_from_s = 25 + random.below(10);
  int outage_to_s = outage_from_s + 20;
  std::vector<GnssFix> fixes;
  for (int time_s = 0; time_s <= body.drive.duration_s(); ++time_s) {
    quick = quick * std::exp(-1 / kQuickS) + random.normal3(0.45 * std::sqrt(2 / kQuickS));
    slow = slow * std::exp(-1 / kSlowS) + random.normal3(0.89 * std::sqrt(2 / kSlowS));
    if (time_s >= outage_to_s) {
      outage_from_s = time_s + 60 + random.below(90);
      outage_to_s = outage_from_s + 25 + random.below(20);
    }
    if (city && time_s > reflected_until_s + 5 && random.below(25) == 0) {
      reflected_until_s = time_s + 3 + random.below(10);
      reflection.head<2>() = unit_at(random.uniform(-kPi, kPi));
      reflection *= random.uniform(12, 40);
    }
    if ((city && time_s >= outage_from_s) || body.drive.is_tunnel(body.drive.driven_m(time_s))) continue;
    const bool is_reflected = time_s < reflected_until_s;
    const double kept = std::exp(-body.drive.speed_m_s(time_s) / kStreetM);
    street = kept * street + habits.normal(kStreetSigma * std::sqrt(std::max(0.0, 1 - square(kept))));
    const Vector3d raw =
        sigma_m * (std::exp(street - square(kStreetSigma)) * quick + slow) + random.normal3(sigma_m / 4);
    smoothed += (1 - std::exp(-1 / kFilterS)) * (raw - smoothed);
    Vector3d error = smoothed;
    if (is_reflected) error += reflection + random.normal3(1);
    error.z() *= 2;
    const double accuracy_m =
        1.6 * claimed_share * sigma_m * random.uniform(0.8, 1.25) * (is_reflected ? 1.3 : 1);
    const Vector3d velocity = (body.at(time_s - speed_lag_s + 0.05).translation -
                               body.at(time_s - speed_lag_s - 0.05).translation) /
                                  0.1 +
                              random.normal3(is_reflected ? 1.5 : 0.15);
    fixes.push_back({body.clock_ns(time_s), frame.to_geodetic(body.at(time_s).translation + error), true,
                     accuracy_m, 2 * accuracy_m, velocity.head<2>().norm(),
                     std::fmod(450 - angle_of(velocity.head<2>()) / kDegree, 360)});
  }
  return fixes;
}

}  // namespace wayfix
