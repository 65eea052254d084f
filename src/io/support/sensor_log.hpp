#pragma once

#include <map>
#include <string>
#include <vector>
#include "wayfix/samples.hpp"

namespace wayfix {

/// One reading of a sensor with three axes.
struct AxesSample {
  std::int64_t timestamp_ns = 0;
  Eigen::Vector3d value = Eigen::Vector3d::Zero();
};

/// What a device logged beside its pictures, each kind in the order of time.
struct SensorLog {
  std::vector<ImuSample> imu;
  std::vector<GnssFix> gnss;
  std::vector<MagnetometerSample> magnetometer;

  /// The fixes' altitudes are above the ellipsoid, not above sea level.
  bool is_above_ellipsoid = false;
  /// Of sea level above the ellipsoid, where the receiver states it.
  std::optional<double> geoid_m = std::nullopt;
  /// When each video that the log names begins, by its file's stem in lower case.
  std::map<std::string, std::int64_t> clip_starts_ns = {};

  /// False where the dates are of a local clock, whose zone is not known.
  bool has_zone = true;

  /// The altitude that sea level has in the fixes' datum.
  [[nodiscard]] double sea_level_m(const Geodetic& place) const;
  /// With their datum.
  void take_fixes(SensorLog other);
  void shift(std::int64_t by_ns);
  /// Of `later`, what comes after the samples here.
  void append(const SensorLog& later);
};

/// The value between the two samples around a time; empty in a gap. The samples must be in order.
std::optional<Eigen::Vector3d> value_at(const std::vector<AxesSample>& samples, std::int64_t time_ns);

/// A sample at each time of the gyro. Both must be in order; what is out of range is left out.
std::vector<ImuSample> join_imu(const std::vector<AxesSample>& gyro, const std::vector<AxesSample>& accel);
std::vector<MagnetometerSample> as_magnetometer(const std::vector<AxesSample>& field);

}  // namespace wayfix
