#include "core/odometry/preintegration.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// Walks are per square root of a second.
struct ImuBufferParameters {
  /// A longer wait for a sample is a gap. An IMU at 5 Hz is still bridged.
  double longest_period_s = 0.25;
  /// Samples are kept for longer than a window lasts.
  double kept_s = 12;
  /// Their noise is averaged over a stretch of road.
  double noise_memory_s = 2;
  /// In a gap a turn goes on for about this time.
  double turn_memory_s = 1.5;
  /// The car may steer this much unseen.
  double turn_walk_rad = 0.05;
  /// And change its speed by this much.
  double speed_walk_m_s = 0.7;
  /// How fast the gyro's last sample goes stale while it is held.
  double gyro_change_rad_s2 = 0.2;
  /// The same of the accelerometer's.
  double accel_change_m_s3 = 3;
  /// Means over such slices remove an idling engine, and keep the sway of a moving car.
  std::int64_t slice_ns = 200'000'000;
  /// How far the gyro's means scatter at rest in a firm holder.
  double gyro_sway_rad_s = 0.0025;
  /// The same of the accelerometer's.
  double accel_sway_m_s2 = 0.04;
};
constexpr ImuBufferParameters kImuBuffer;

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
  Entry entry = entries_.empty() ? Entry{} : entries_.back();
  const double dt = to_seconds(sample.timestamp_ns - entry.sample.timestamp_ns);
  if (!entries_.empty() && dt < kImuBuffer.longest_period_s) {
    // White noise has half the variance of its successive differences.
    pairs_ = std::min(pairs_ + 1, 1000000);
    const double weight = std::max(dt / kImuBuffer.noise_memory_s, 1.0 / pairs_);
    const Vector3d gyro = (sample.gyro_rad_s - entry.sample.gyro_rad_s).cwiseAbs2() / 2;
    const double accel = (sample.accel_m_s2 - entry.sample.accel_m_s2).squaredNorm() / 6;
    entry.period_s += weight * (dt - entry.period_s);
    entry.gyro_variance += weight * (gyro - entry.gyro_variance);
    entry.accel_variance += weight * (accel - entry.accel_variance);
  }
  entry.sample = sample;
  entries_.push_back(entry);
  while (entries_.size() > 2 &&
         to_seconds(sample.timestamp_ns - entries_[1].sample.timestamp_ns) > kImuBuffer.kept_s) {
    entries_.pop_front();
  }
}

void ImuBuffer::integrate_piece(const Entry& before, const Entry* after, std::int64_t from_ns,
                                std::int64_t to_ns, Preintegration& sum, double& silent_s) const {
  const double dt = to_seconds(to_ns - from_ns);
  const double age = to_seconds(from_ns - before.sample.timestamp_ns) + dt / 2;
  const double period =
      after != nullptr ? to_seconds(after->sample.timestamp_ns - before.sample.timestamp_ns) : age;
  Vector3d gyro = before.sample.gyro_rad_s - sum.bias.gyro;
  Vector3d accel = before.sample.accel_m_s2 - sum.bias.accel;
  if (period > kImuBuffer.longest_period_s) {
    // A turn goes on for a while; pitching and rolling do not.
    const Vector3d up = accel.normalized();
    const double share = std::exp(-age / kImuBuffer.turn_memory_s);
    accumulate(sum, up * (up.dot(gyro) * share * dt), kGravity * up, dt, 0);
    silent_s += dt;
    return;
  }
  if (after != nullptr) {
    gyro += age / period * (after->sample.gyro_rad_s - before.sample.gyro_rad_s);
    accel += age / period * (after->sample.accel_m_s2 - before.sample.accel_m_s2);
  } else {
    sum.rotation_variance.array() += square(kImuBuffer.gyro_change_rad_s2 * age * dt);
    sum.velocity_variance += square(kImuBuffer.accel_change_m_s3 * age * dt);
  }
  accumulate(sum, gyro * dt, accel, dt, 1);
  sum.rotation_variance +=
      dt * (before.gyro_variance * before.period_s).cwiseMax(square(floor_.gyro_rad_s_sqrt_hz));
  sum.velocity_variance +=
      dt * std::max(before.accel_variance * before.period_s, square(floor_.accel_m_s2_sqrt_hz));
}

Preintegration ImuBuffer::integrate(std::int64_t from_ns, std::int64_t to_ns, std::int64_t horizon_ns,
                                    const ImuBias& bias) const {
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
  sum.rotation_variance.array() += square(kImuBuffer.turn_walk_rad) * silent_s;
  sum.velocity_variance += square(kImuBuffer.speed_walk_m_s) * silent_s +
                           square(kGravity * sum.duration_s) * sum.rotation_variance.mean() / 3;
  return sum;
}

bool ImuBuffer::rates_at_offsets(std::int64_t from_ns, std::int64_t to_ns, std::int64_t step_ns,
                                 std::int64_t horizon_ns, std::span<Vector3d> rates) const {
  const auto count = static_cast<std::int64_t>(rates.size());
  for (std::int64_t i = 0; i < count; ++i) {
    const std::int64_t offset_ns = step_ns * (i - count / 2);
    const Preintegration gyro = integrate(from_ns + offset_ns, to_ns + offset_ns, horizon_ns);
    if (!gyro.measured) return false;
    rates[i] = log_rotation(gyro.delta.rotation) / gyro.duration_s;
  }
  return true;
}

std::optional<double> ImuBuffer::sway(std::int64_t now_ns) const {
  // Means over slices remove an idling engine, and keep the sway of a moving car.
  constexpr int kSlices = 5;
  Eigen::Matrix<double, 6, kSlices> means;
  for (int i = 0; i < kSlices; ++i) {
    const Preintegration slice =
        integrate(now_ns - (i + 1) * kImuBuffer.slice_ns, now_ns - i * kImuBuffer.slice_ns, now_ns);
    if (!slice.measured) return std::nullopt;
    means.col(i) << log_rotation(slice.delta.rotation) / kImuBuffer.gyro_sway_rad_s,
        slice.delta.velocity / kImuBuffer.accel_sway_m_s2;
  }
  return (means.colwise() - means.rowwise().mean()).norm() / std::sqrt(kSlices) /
         to_seconds(kImuBuffer.slice_ns);
}

}  // namespace wayfix
