#include "io/tracks/sensor_logger_streams.hpp"

#include <algorithm>

#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

// Its Accelerometer has gravity removed.
std::vector<AxesSample> specific_force(const LoggedSensors& sensors, bool has_ios_units) {
  std::vector<AxesSample> force = sensors("TotalAcceleration");
  double factor = has_ios_units ? -1 : 1;
  if (const std::vector<AxesSample> gravity = force.empty() ? sensors("Gravity") : std::vector<AxesSample>();
      !gravity.empty()) {
    for (const AxesSample& sample : sensors("Accelerometer")) {
      if (const auto pull = value_at(gravity, sample.timestamp_ns))
        force.push_back({sample.timestamp_ns, sample.value + *pull});
    }
  }
  if (force.empty()) {
    force = sensors("AccelerometerUncalibrated");
    factor = has_ios_units ? -kStandardGravity : 1;
  }
  for (AxesSample& sample : force) sample.value *= factor;
  return force;
}

}  // namespace

std::vector<ImuSample> logged_imu(const LoggedSensors& sensors, bool has_ios_units, Warnings& warnings) {
  std::vector<AxesSample> gyro = sensors("Gyroscope");
  if (gyro.empty()) gyro = sensors("GyroscopeUncalibrated");
  std::vector<ImuSample> imu = join_imu(gyro, specific_force(sensors, has_ios_units));
  if (imu.empty() && (!gyro.empty() || !sensors("Accelerometer").empty())) {
    warnings.emplace_back(
        "The IMU is not used: it needs the Gyroscope, and the Accelerometer with Gravity or Total "
        "Acceleration. Switch them on in the app.");
  }
  return imu;
}

void drop_repeated_fixes(std::vector<GnssFix>& fixes, const Path& file, Warnings& warnings) {
  constexpr double kSameFixS = 0.5;
  constexpr double kMovingMps = 1;
  const auto end = std::unique(fixes.begin(), fixes.end(), [](const GnssFix& a, const GnssFix& b) {
    return a.position.latitude_deg == b.position.latitude_deg &&
           a.position.longitude_deg == b.position.longitude_deg &&
           (to_seconds(b.timestamp_ns - a.timestamp_ns) < kSameFixS || b.speed_m_s.value_or(0) > kMovingMps);
  });
  warnings.note_count(file, fixes.end() - end, "repeated [fix was|fixes were] left out");
  fixes.erase(end, fixes.end());
}

}  // namespace wayfix
