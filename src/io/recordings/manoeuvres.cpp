#include "io/recordings/manoeuvres.hpp"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/geometry/earth.hpp"

namespace wayfix {
namespace {

struct ManoeuvreParameters {
  /// The step of the second difference: a corner takes this long, and it dwarfs the scatter of the fixes.
  std::int64_t step_ns = 3'000'000'000;
  /// Manoeuvres that are closer than this share their errors, and count as one.
  double independent_s = 4;
  /// Closer ones add nothing at all.
  std::int64_t spacing_ns = 900'000'000;
  /// More add time, and no certainty that is needed.
  std::size_t most = 600;
  /// A chord that is slower than this is mostly the fixes' scatter.
  double moving_m_s = 2;
  /// A larger change of velocity over the step is a jump of the fixes.
  double hardest_m_s = 15;
  /// The channels' interval, which an offset's error is well above.
  std::int64_t grid_ns = 100'000'000;
  /// A longer silence of a sensor is not bridged.
  double longest_gap_s = 1.5;
  /// A fit of three axes to fewer independent manoeuvres shows nothing.
  double fewest = 8;
  /// No fit is credited with less than this share of the variance left, since smooth errors are not
  /// independent.
  double least_unexplained = 0.002;
};
constexpr ManoeuvreParameters kManoeuvres;

std::optional<Geodetic> place_at(std::span<const GnssFix> fixes, std::int64_t time_ns) {
  const auto next = std::partition_point(fixes.begin(), fixes.end(),
                                         [&](const GnssFix& fix) { return fix.timestamp_ns <= time_ns; });
  if (next == fixes.begin() || next == fixes.end()) return std::nullopt;
  const GnssFix& last = *std::prev(next);
  if (next->timestamp_ns - last.timestamp_ns > kManoeuvres.step_ns) return std::nullopt;
  return moved(last.position, enu_offset(last.position, next->position) *
                                  to_seconds(time_ns - last.timestamp_ns) /
                                  to_seconds(next->timestamp_ns - last.timestamp_ns));
}

// `rate` gives what a sensor reads between two samples. That is integrated once or twice, onto the grid.
template <class Sample, class Rate>
std::vector<AxesSample> second_differences(const std::vector<Sample>& samples, bool twice, Rate rate) {
  const std::size_t span = kManoeuvres.step_ns / kManoeuvres.grid_ns;
  std::vector<AxesSample> changes;
  std::vector<Vector3d> sums;
  Vector3d once = Vector3d::Zero();
  Vector3d sum = Vector3d::Zero();
  std::int64_t grid_ns = 0;
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const double interval_s = to_seconds(samples[i].timestamp_ns - samples[i - 1].timestamp_ns);
    if (interval_s > kManoeuvres.longest_gap_s) {
      sums.clear();
      continue;
    }
    if (sums.empty()) grid_ns = samples[i - 1].timestamp_ns;
    const Vector3d own = rate(samples[i - 1], samples[i], interval_s);
    const Vector3d slope = twice ? Vector3d(once + own * interval_s / 2) : own;
    once += own * interval_s;
    sum += slope * interval_s;
    for (; grid_ns <= samples[i].timestamp_ns; grid_ns += kManoeuvres.grid_ns) {
      sums.emplace_back(sum - slope * to_seconds(samples[i].timestamp_ns - grid_ns));
      if (const std::size_t last = sums.size() - 1; last >= 2 * span) {
        changes.push_back(
            {grid_ns - kManoeuvres.step_ns,
             (sums[last] - 2 * sums[last - span] + sums[last - 2 * span]) / to_seconds(kManoeuvres.step_ns)});
      }
    }
  }
  return changes;
}

template <class Reading>
std::vector<AxesSample> imu_changes(const std::vector<ImuSample>& imu, Reading reading) {
  return second_differences(imu, true,
                            [&](const ImuSample& before, const ImuSample& after, double /*interval_s*/) {
                              return Vector3d((before.*reading + after.*reading) / 2);
                            });
}

}  // namespace

std::vector<Manoeuvre> manoeuvres_of(std::span<const GnssFix> fixes) {
  const double step_s = to_seconds(kManoeuvres.step_ns);
  std::vector<Manoeuvre> all;
  for (const GnssFix& fix : fixes) {
    if (!all.empty() && fix.timestamp_ns - all.back().timestamp_ns < kManoeuvres.spacing_ns) continue;
    const std::optional<Geodetic> before = place_at(fixes, fix.timestamp_ns - kManoeuvres.step_ns);
    const std::optional<Geodetic> after = place_at(fixes, fix.timestamp_ns + kManoeuvres.step_ns);
    if (!before || !after) continue;
    const Vector2d from = enu_offset(*before, fix.position).head<2>() / step_s;
    const Vector2d to = enu_offset(fix.position, *after).head<2>() / step_s;
    if (std::max(from.norm(), to.norm()) < kManoeuvres.moving_m_s ||
        (to - from).norm() > kManoeuvres.hardest_m_s)
      continue;
    Manoeuvre& one =
        all.emplace_back(Manoeuvre{fix.timestamp_ns, (from.norm() + to.norm()) / 2, to.norm() - from.norm()});
    if (std::min(from.norm(), to.norm()) > kManoeuvres.moving_m_s)
      one.turn_rad = wrap_angle(angle_of(to) - angle_of(from));
  }
  std::vector<Manoeuvre> kept;
  for (std::size_t i = 0; i < all.size(); i += 1 + all.size() / kManoeuvres.most) kept.push_back(all[i]);
  return kept;
}

std::vector<Channel> channels_of(const std::vector<ImuSample>& imu) {
  const std::vector<AxesSample> pushes = imu_changes(imu, &ImuSample::accel_m_s2);
  return {{Felt::kTurn, imu_changes(imu, &ImuSample::gyro_rad_s)},
          {Felt::kSpeedChange, pushes},
          {Felt::kSidewaysPush, pushes}};
}

std::vector<Channel> channels_of(const std::vector<PoseSample>& odometry) {
  const auto turning = [](const PoseSample& before, const PoseSample& after, double interval_s) {
    return Vector3d(log_rotation(before.T_world_body.rotation.conjugate() * after.T_world_body.rotation) /
                    interval_s);
  };
  const auto speed = [](const PoseSample& before, const PoseSample& after, double interval_s) {
    return Vector3d((after.T_world_body.translation - before.T_world_body.translation).norm() / interval_s, 0,
                    0);
  };
  return {{Felt::kTurn, second_differences(odometry, true, turning)},
          {Felt::kSpeedChange, second_differences(odometry, false, speed)}};
}

std::vector<Channel> channels_of(const std::vector<SpeedSample>& wheels) {
  const auto speed = [](const SpeedSample& before, const SpeedSample& after, double /*interval_s*/) {
    return Vector3d(std::abs(before.speed_m_s + after.speed_m_s) / 2, 0, 0);
  };
  return {{Felt::kSpeedChange, second_differences(wheels, false, speed)}};
}

Channel turn_about_gravity(const std::vector<ImuSample>& imu) {
  Channel turns{Felt::kTurn, imu_changes(imu, &ImuSample::gyro_rad_s)};
  const std::vector<AxesSample> pushes = imu_changes(imu, &ImuSample::accel_m_s2);
  for (std::size_t i = 0; i < pushes.size(); ++i)
    turns.changes[i].value = {turns.changes[i].value.dot(pushes[i].value.normalized()), 0, 0};
  return turns;
}

ChannelFit fit_channel(std::span<const Manoeuvre> manoeuvres, const Channel& channel,
                       std::int64_t offset_ns) {
  // The sums of the products of the three axes, of what the fixes show, and of one.
  using Row = Eigen::Matrix<double, 5, 1>;
  Eigen::Matrix<double, 5, 5> sums = Eigen::Matrix<double, 5, 5>::Zero();
  double count = 0;
  std::optional<std::int64_t> last_ns;
  for (const Manoeuvre& one : manoeuvres) {
    if (channel.felt != Felt::kSpeedChange && !one.turn_rad) continue;
    const std::optional<Vector3d> felt = value_at(channel.changes, one.timestamp_ns - offset_ns);
    if (!felt) continue;
    Row row;
    row << *felt, channel.felt == Felt::kSpeedChange ? one.faster_m_s : one.turn_rad.value(), 1;
    if (channel.felt == Felt::kSidewaysPush) row[3] *= one.speed_m_s;
    // A course is known the better, the faster the vehicle is.
    if (channel.felt == Felt::kTurn) row *= one.speed_m_s;
    sums += row * row.transpose();
    count += last_ns ? std::min(1.0, to_seconds(one.timestamp_ns - *last_ns) / kManoeuvres.independent_s) : 1;
    last_ns = one.timestamp_ns;
  }
  if (count < kManoeuvres.fewest) return {};
  const Eigen::Matrix4d spread =
      sums.topLeftCorner<4, 4>() - sums.col(4).head<4>() * sums.row(4).head<4>() / sums(4, 4);
  const Vector3d shared = spread.col(3).head<3>();
  const Matrix3d own = spread.topLeftCorner<3, 3>();
  // The ridge keeps an axis that never changes out of the fit.
  const Vector3d weights = (own + 1e-6 * own.trace() * Matrix3d::Identity()).ldlt().solve(shared);
  const double explained = weights.dot(shared) / spread(3, 3);
  if (!(explained > 0)) return {};
  const Vector3d axis = shared.normalized();
  // Three weights and a mean gain two by chance, and use up as many manoeuvres.
  const double evidence =
      -(count - 4) / 2 * std::log(std::max(1 - explained, kManoeuvres.least_unexplained)) - 2;
  return {std::max(0.0, evidence), explained, axis, shared.norm() / axis.dot(own * axis)};
}

}  // namespace wayfix
