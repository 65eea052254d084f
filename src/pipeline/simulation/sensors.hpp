#pragma once

#include <vector>

#include "pipeline/simulation/drive.hpp"
#include "wayfix/samples.hpp"

// The errors here are made independently of how the estimators model them.
namespace wayfix {

/// A body that rides along a drive.
struct Carried {
  const Route& route;
  const Drive& drive;
  Pose T_vehicle_body;

  [[nodiscard]] Pose at(double time_s) const { return drive.vehicle_at(time_s) * T_vehicle_body; }
  [[nodiscard]] std::int64_t clock_ns(double time_s) const { return route.start_ns + to_nanoseconds(time_s); }
};

/// A phone's: noise, a walking bias, errors of scale, and the engine's vibration.
std::vector<ImuSample> simulate_imu(const Carried& body, double rate_hz, std::uint64_t seed);

/// With the car's hard iron, and disturbances from the street.
std::vector<MagnetometerSample> simulate_magnetometer(const Carried& body, std::uint64_t seed);

/// At 1 Hz, with a smooth, heavy-tailed error, speeds that lag, a stated accuracy that misleads, and nothing
/// in a tunnel. A city adds runs of reflected fixes, and outages.
std::vector<GnssFix> simulate_gnss(const Carried& body, bool city, std::uint64_t seed);

}  // namespace wayfix
