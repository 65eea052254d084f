#include "pipeline/condition/shaking.hpp"

#include <algorithm>
#include <span>

#include "core/geometry/rotation.hpp"

namespace wayfix {
namespace {

/// Times of filters are those of a first-order lag, run forwards and backwards.
struct ShakingParameters {
  /// What lasts longer is driving, and hills: 0.5 Hz, below the body's own 1 to 2 Hz.
  double slow_s = 0.32;
  /// What is quicker is the engine and the tyres: 20 Hz, above the wheels' own 10 to 15 Hz.
  double quick_s = 0.005;
  /// The vehicle's vertical is the mean force over this time, in which braking and bends cancel.
  double up_s = 10;
  /// A wheel is 1.3 m from the body's middle, and the body rocks at 1.5 Hz: 1.3 m * 2 pi * 1.5 Hz.
  double lever_m_s = 12;
  /// A longer wait for a sample is a gap.
  double longest_interval_s = 1;
  /// A device is handled if it tilts by this much within `handling_s`, by the gyro and by gravity alike.
  /// No road tilts a car so, and braking tilts only the force.
  double handled_rad = 20 * kDegree;
  /// It takes this long to pick a phone up.
  double handling_s = 2;
  /// Between two handlings that are closer than this, it was in a hand.
  double longest_in_hand_s = 90;
};

constexpr ShakingParameters kShaking;

using Readings = std::vector<Eigen::Matrix<double, 3, 2>>;

// Each is the force and the rate of turn.
Readings readings_of(std::span<const ImuSample> imu) {
  Readings readings(imu.size());
  for (std::size_t i = 0; i < imu.size(); ++i) readings[i] << imu[i].accel_m_s2, imu[i].gyro_rad_s;
  return readings;
}

double interval_s_before(std::span<const ImuSample> imu, std::size_t i) {
  return to_seconds(imu[i].timestamp_ns - imu[i - 1].timestamp_ns);
}

// With no lag. It starts as a running mean, so that the first sample weighs no more than the others.
Readings low_passed(Readings values, std::span<const ImuSample> imu, double time_s) {
  const auto gain = [&](std::size_t i) { return -std::expm1(-interval_s_before(imu, i) / time_s); };
  for (std::size_t i = 1; i < values.size(); ++i)
    values[i] =
        values[i - 1] + std::max(gain(i), 1 / static_cast<double>(i + 1)) * (values[i] - values[i - 1]);
  for (std::size_t i = values.size(); i-- > 1;)
    values[i - 1] = values[i] + gain(i) * (values[i - 1] - values[i]);
  return values;
}

std::vector<TimeSpan> handled_spans(std::span<const ImuSample> imu) {
  const Readings slow = low_passed(readings_of(imu), imu, kShaking.slow_s);
  std::vector<Vector3d> tilts(imu.size(), Vector3d::Zero());
  std::vector<TimeSpan> spans;
  for (std::size_t to = 1, from = 0; to < imu.size(); ++to) {
    const Vector3d up = slow[to].col(0).normalized();
    tilts[to] = tilts[to - 1] + up.cross(imu[to].gyro_rad_s) * interval_s_before(imu, to);
    while (to_seconds(imu[to].timestamp_ns - imu[from].timestamp_ns) > kShaking.handling_s) ++from;
    if ((tilts[to] - tilts[from]).norm() < kShaking.handled_rad ||
        up.dot(slow[from].col(0).normalized()) > std::cos(kShaking.handled_rad))
      continue;
    if (spans.empty() || to_seconds(imu[from].timestamp_ns - spans.back().to_ns) > kShaking.longest_in_hand_s)
      spans.push_back({imu[from].timestamp_ns});
    spans.back().to_ns = imu[to].timestamp_ns;
  }
  return spans;
}

void add_shakes(std::span<const ImuSample> imu, std::vector<Shake>& shakes) {
  const Readings all = low_passed(readings_of(imu), imu, kShaking.quick_s);
  const Readings slow = low_passed(all, imu, kShaking.slow_s);
  const Readings mean = low_passed(slow, imu, kShaking.up_s);
  for (std::size_t i = 1; i < imu.size(); ++i) {
    const Vector3d up = mean[i].col(0).normalized();
    const Eigen::Matrix<double, 3, 2> own = all[i] - slow[i];
    shakes.push_back(
        {imu[i].timestamp_ns, interval_s_before(imu, i),
         square(up.dot(own.col(0))) + square(kShaking.lever_m_s) * up.cross(own.col(1)).squaredNorm()});
  }
}

}  // namespace

std::vector<Shake> shaking_of(const std::vector<ImuSample>& imu, const std::vector<TimeSpan>& loose) {
  std::vector<TimeSpan> left_out = handled_spans(imu);
  left_out.insert(left_out.end(), loose.begin(), loose.end());
  std::vector<Shake> shakes;
  shakes.reserve(imu.size());
  for (std::size_t first = 0, end = 0; end <= imu.size(); ++end) {
    const bool is_fixed =
        end < imu.size() && std::none_of(left_out.begin(), left_out.end(), [&](const TimeSpan& span) {
          return span.holds(imu[end].timestamp_ns);
        });
    if (is_fixed && (end == first || interval_s_before(imu, end) <= kShaking.longest_interval_s)) continue;
    if (end > first) add_shakes(std::span(imu).subspan(first, end - first), shakes);
    first = is_fixed ? end : end + 1;
  }
  return shakes;
}

}  // namespace wayfix
