#include "core/odometry/preintegration.hpp"

#include <algorithm>

namespace wayfix {
namespace {

// A longer wait for a sample is a gap. An IMU at 5 Hz is still bridged.
constexpr double kLongestPeriodS = 0.25;

void accumulate(Preintegration& sum, const Vector3d& turn, const Vector3d& accel, double dt,
                double gyro_share) {
  const Matrix3d midway = (sum.delta.rotation * exp_rotation(turn / 2)).toRotationMatrix();
  const Quaterniond step = exp_rotation(turn);
  const Matrix3d rotation_by_gyro =
      step.conjugate().toRotationMatrix() * sum.rotation_by_gyro - right_jacobian(turn) * (dt * gyro_share);
  const Matrix3d accel_by_gyro = -0.5 * midway * hat(accel) * (sum.rotation_by_gyro + rotation_by_gyro);
  const double half_dt2 = dt * dt / 2;
  sum.delta.position += sum.delta.velocity * dt + midway * accel * half_dt2;
  sum.delta.velocity += midway * accel * dt;
  sum.delta.rotation = (sum.delta.rotation * step).normalized();
  sum.position_by_gyro += sum.velocity_by_gyro * dt + accel_by_gyro * half_dt2;
  sum.position_by_accel += sum.velocity_by_accel * dt - midway * half_dt2;
  sum.velocity_by_gyro += accel_by_gyro * dt;
  sum.velocity_by_accel -= midway * dt;
  sum.rotation_by_gyro = rotation_by_gyro;
}

}  // namespace

ImuDelta Preintegration::corrected(const ImuBias& other) const {
  const Vector3d gyro = other.gyro - bias.gyro;
  const Vector3d accel = other.accel - bias.accel;
  return {delta.rotation * exp_rotation(rotation_by_gyro * gyro),
          delta.velocity + velocity_by_gyro * gyro + velocity_by_accel * accel,
          delta.position + position_by_gyro * gyro + position_by_accel * accel};
}

void ImuBuffer::add(const ImuSample& sample) {
  constexpr double kKeptS = 12;
  constexpr double kNoiseMemoryS = 2;
  Entry entry = entries_.empty() ? Entry{} : entries_.back();
  const double dt = to_seconds(sample.timestamp_ns - entry.sample.timestamp_ns);
  if (!entries_.empty() && dt < kLongestPeriodS) {
    // White noise has half the variance of its successive differences.
    pairs_ = std::min(pairs_ + 1, 1000000);
    const double weight = std::max(dt / kNoiseMemoryS, 1.0 / pairs_);
    const Vector3d gyro = (sample.gyro_rad_s - entry.sample.gyro_rad_s).cwiseAbs2() / 2;
    const double accel = (sample.accel_m_s2 - entry.sample.accel_m_s2).squaredNorm() / 6;
    entry.period_s += weight * (dt - entry.period_s);
    entry.gyro_variance += weight * (gyro - entry.gyro_variance);
    entry.accel_variance += weight * (accel - entry.accel_variance);
  }
  entry.sample = sample;
  entries_.push_back(entry);
  while (entries_.size() > 2 && to_seconds(sample.timestamp_ns - entries_[1].sample.timestamp_ns) > kKeptS) {
    entries_.pop_front();
  }
}

void ImuBuffer::integrate_piece(const Entry& before, const Entry* after, std::int64_t from_ns,
                                std::int64_t to_ns, Preintegration& sum, double& silent_s) const {
  constexpr double kTurnMemoryS = 1.5;
  // How fast a held sample goes stale, in rad/s² and m/s³.
  constexpr double kGyroChange = 0.2;
  constexpr double kAccelChange = 3;
  const double dt = to_seconds(to_ns - from_ns);
  const double age = to_seconds(from_ns - before.sample.timestamp_ns) + dt / 2;
  const double period =
      after != nullptr ? to_seconds(after->sample.timestamp_ns - before.sample.timestamp_ns) : age;
  Vector3d gyro = before.sample.gyro_rad_s - sum.bias.gyro;
  Vector3d accel = before.sample.accel_m_s2 - sum.bias.accel;
  if (period > kLongestPeriodS) {
    // A turn goes on for a while; pitching and rolling do not.
    const Vector3d up = accel.normalized();
    const double share = std::exp(-age / kTurnMemoryS);
    accumulate(sum, up * (up.dot(gyro) * share * dt), kGravity * up, dt, 0);
    silent_s += dt;
    return;
  }
  if (after != nullptr) {
    gyro += age / period * (after->sample.gyro_rad_s - before.sample.gyro_rad_s);
    accel += age / period * (after->sample.accel_m_s2 - before.sample.accel_m_s2);
  } else {
    sum.rotation_variance.array() += square(kGyroChange * age * dt);
    sum.velocity_variance += square(kAccelChange * age * dt);
  }
  accumulate(sum, gyro * dt, accel, dt, 1);
  sum.rotation_variance +=
      dt * (before.gyro_variance * before.period_s).cwiseMax(square(floor_.gyro_rad_s_sqrt_hz));
  sum.velocity_variance +=
      dt * std::max(before.accel_variance * before.period_s, square(floor_.accel_m_s2_sqrt_hz));
}

Preintegration ImuBuffer::integrate(std::int64_t from_ns, std::int64_t to_ns, std::int64_t horizon_ns,
                                    const ImuBias& bias) const {
  // What a car may do unseen in a short gap, per square root of a second.
  constexpr double kUnseenTurn = 0.05;
  constexpr double kUnseenAccel = 0.7;
  Preintegration sum;
  sum.duration_s = to_seconds(to_ns - from_ns);
  sum.bias = bias;
  const auto later = [](std::int64_t time_ns, const Entry& entry) {
    return time_ns < entry.sample.timestamp_ns;
  };
  const auto end = std::upper_bound(entries_.begin(), entries_.end(), horizon_ns, later);
  if (end == entries_.begin() || to_ns <= from_ns) return sum;

  auto next = std::upper_bound(entries_.begin(), end, from_ns, later);
  double silent_s = 0;
  for (std::int64_t now_ns = from_ns; now_ns < to_ns;) {
    const std::int64_t until_ns = next == end ? to_ns : std::min(to_ns, next->sample.timestamp_ns);
    if (next == entries_.begin()) {
      const double dt = to_seconds(until_ns - now_ns);
      accumulate(sum, Vector3d::Zero(), next->sample.accel_m_s2, dt, 0);
      silent_s += dt;
    } else {
      integrate_piece(*std::prev(next), next == end ? nullptr : &*next, now_ns, until_ns, sum, silent_s);
    }
    now_ns = until_ns;
    if (next != end) ++next;
  }
  sum.measured = silent_s < sum.duration_s / 4;
  sum.rotation_variance.array() += square(kUnseenTurn) * silent_s;
  sum.velocity_variance +=
      square(kUnseenAccel) * silent_s + square(kGravity * sum.duration_s) * sum.rotation_variance.mean() / 3;
  return sum;
}

std::optional<double> ImuBuffer::sway(std::int64_t now_ns) const {
  // Means over slices remove an idling engine, and keep the sway of a moving car.
  constexpr int kSlices = 5;
  constexpr std::int64_t kSliceNs = 200'000'000;
  constexpr double kGyroSway = 0.0025;
  constexpr double kAccelSway = 0.04;
  Eigen::Matrix<double, 6, kSlices> means;
  for (int i = 0; i < kSlices; ++i) {
    const Preintegration slice = integrate(now_ns - (i + 1) * kSliceNs, now_ns - i * kSliceNs, now_ns);
    if (!slice.measured) return std::nullopt;
    means.col(i) << log_rotation(slice.delta.rotation) / kGyroSway, slice.delta.velocity / kAccelSway;
  }
  return (means.colwise() - means.rowwise().mean()).norm() / std::sqrt(kSlices) / to_seconds(kSliceNs);
}

}  // namespace wayfix
