#include "io/support/sensor_log.hpp"

#include <algorithm>
#include "core/localizer/validation.hpp"
#include "io/support/geoid.hpp"

namespace wayfix {
namespace {

template <class Sample>
void append_later(std::vector<Sample>& samples, const std::vector<Sample>& later) {
  for (const Sample& sample : later) {
    if (samples.empty() || sample.timestamp_ns > samples.back().timestamp_ns) samples.push_back(sample);
  }
}

}  // namespace

double SensorLog::sea_level_m(const Geodetic& place) const {
  if (!is_above_ellipsoid) return 0;
  return geoid_m ? *geoid_m : geoid_height_m(place).value_or(0);
}

void SensorLog::take_fixes(SensorLog other) {
  gnss = std::move(other.gnss);
  is_above_ellipsoid = other.is_above_ellipsoid;
  geoid_m = other.geoid_m;
  has_zone = other.has_zone;
  clip_starts_ns = std::move(other.clip_starts_ns);
}

void SensorLog::shift(std::int64_t by_ns) {
  for (ImuSample& sample : imu) sample.timestamp_ns += by_ns;
  for (GnssFix& fix : gnss) fix.timestamp_ns += by_ns;
  for (MagnetometerSample& sample : magnetometer) sample.timestamp_ns += by_ns;
}

void SensorLog::append(const SensorLog& later) {
  if (gnss.empty()) {
    is_above_ellipsoid = later.is_above_ellipsoid;
    geoid_m = later.geoid_m;
    has_zone = later.has_zone;
  }
  clip_starts_ns.insert(later.clip_starts_ns.begin(), later.clip_starts_ns.end());
  append_later(imu, later.imu);
  append_later(gnss, later.gnss);
  append_later(magnetometer, later.magnetometer);
}

std::optional<Eigen::Vector3d> value_at(const std::vector<AxesSample>& samples, std::int64_t time_ns) {
  constexpr std::int64_t kLongestGapNs = 250'000'000;
  const auto after = std::partition_point(samples.begin(), samples.end(), [&](const AxesSample& sample) {
    return sample.timestamp_ns < time_ns;
  });
  if (after != samples.end() && after->timestamp_ns == time_ns) return after->value;
  if (after == samples.begin() || after == samples.end()) return std::nullopt;
  const AxesSample& before = after[-1];
  const std::int64_t gap_ns = after->timestamp_ns - before.timestamp_ns;
  if (gap_ns > kLongestGapNs) return std::nullopt;
  return before.value + (after->value - before.value) * static_cast<double>(time_ns - before.timestamp_ns) /
                            static_cast<double>(gap_ns);
}

std::vector<ImuSample> join_imu(const std::vector<AxesSample>& gyro, const std::vector<AxesSample>& accel) {
  std::vector<ImuSample> imu;
  for (const AxesSample& turn : gyro) {
    const std::optional<Eigen::Vector3d> force = value_at(accel, turn.timestamp_ns);
    if (force && is_valid(ImuSample{0, turn.value, *force}))
      imu.push_back({turn.timestamp_ns, turn.value, *force});
  }
  return imu;
}

std::vector<MagnetometerSample> as_magnetometer(const std::vector<AxesSample>& field) {
  std::vector<MagnetometerSample> samples;
  for (const AxesSample& sample : field) {
    if (is_valid(MagnetometerSample{0, sample.value})) samples.push_back({sample.timestamp_ns, sample.value});
  }
  return samples;
}

}  // namespace wayfix
