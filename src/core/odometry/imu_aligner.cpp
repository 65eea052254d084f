#include "core/odometry/imu_aligner.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct AlignerParameters {
  /// The weight that the past keeps at each turn, which lets a bad start fade within ten seconds.
  double kept = 0.985;
  /// The gyro has felt a turn if the sizes agree within a phone's bias.
  double bias_rad_s = 0.04;
  /// And within the share by which a guessed lens is off.
  double lens_share = 0.3;
  /// A few times as many turns as the offset has unknowns.
  double fewest_turns = 12;
  /// The same for the rotation.
  double fewest_turns_for_rotation = 18;
  /// The best offset leaves at most this share of the camera's variance unexplained.
  double worst_fit = 0.4;
  /// An offset's rivals are at least this many steps away.
  int rival_steps = 4;
  /// It beats each by this chi-square: five sigmas.
  double clear_win = 25;
  /// The window converges from a rotation that is known this well.
  double rotation_sigma_rad = 6 * kDegree;
};
constexpr AlignerParameters kAligner;

}  // namespace

void ImuAligner::add(std::int64_t from_ns, std::int64_t to_ns, const Vector3d& camera_turn) {
  waiting_.push_back({from_ns, to_ns, camera_turn});
}

void ImuAligner::take(const Turn& turn, const ImuBuffer& imu, std::int64_t now_ns) {
  const double dt = to_seconds(turn.to_ns - turn.from_ns);
  std::array<Vector3d, kOffsets> rates;
  if (!imu.rates_at_offsets(turn.from_ns, turn.to_ns, to_nanoseconds(kOffsetStepS), now_ns, rates)) return;
  // The size of a turn is the same in every frame. One that the gyro never felt is traffic's.
  const Vector3d camera = turn.camera / dt;
  const auto is_felt = [&](const Vector3d& rate) {
    return std::abs(camera.norm() - rate.norm()) < kAligner.bias_rad_s + kAligner.lens_share * rate.norm();
  };
  if (std::none_of(rates.begin(), rates.end(), is_felt)) return;
  for (int i = 0; i < kOffsets; ++i) {
    Sums& sums = sums_[i];
    sums = {kAligner.kept * sums.g_ct + rates[i] * camera.transpose(), kAligner.kept * sums.g + rates[i],
            kAligner.kept * sums.g_squared + rates[i].squaredNorm()};
  }
  camera_sum_ = kAligner.kept * camera_sum_ + camera;
  camera_spread_ = kAligner.kept * camera_spread_ + camera * camera.transpose();
  count_ = kAligner.kept * count_ + 1;
}

std::optional<ImuAlignment> ImuAligner::align(const ImuBuffer& imu, std::int64_t now_ns) {
  const std::int64_t reach_ns = to_nanoseconds(kOffsetStepS) * (kOffsets / 2);
  for (; !waiting_.empty() && waiting_.front().to_ns + reach_ns <= now_ns; waiting_.pop_front())
    take(waiting_.front(), imu, now_ns);
  if (count_ < kAligner.fewest_turns) return std::nullopt;

  // Without their means the rates are free of the gyro's bias. A gain is fitted too, since a wrong focal
  // length stretches what the camera sees.
  const Matrix3d spread = camera_spread_ - camera_sum_ * camera_sum_.transpose() / count_;
  std::array<double, kOffsets> costs{};
  std::array<Quaterniond, kOffsets> rotations;
  for (int i = 0; i < kOffsets; ++i) {
    const Matrix3d g_ct = sums_[i].g_ct - sums_[i].g * camera_sum_.transpose() / count_;
    rotations[i] = best_rotation(g_ct);
    const double match = (rotations[i].toRotationMatrix().transpose() * g_ct).trace();
    costs[i] =
        spread.trace() - square(match) / (sums_[i].g_squared - sums_[i].g.squaredNorm() / count_ + 1e-12);
  }
  const int best = static_cast<int>(std::min_element(costs.begin(), costs.end()) - costs.begin());
  if (best == 0 || best == kOffsets - 1 || !(costs[best] < kAligner.worst_fit * spread.trace()))
    return std::nullopt;
  const double variance = costs[best] / (3 * count_ - 8) + 1e-8;
  for (int i = 0; i < kOffsets; ++i) {
    if (std::abs(i - best) >= kAligner.rival_steps && costs[i] - costs[best] < kAligner.clear_win * variance)
      return std::nullopt;
  }

  const double between = (costs[best - 1] - costs[best + 1]) /
                         (2 * (costs[best - 1] - 2 * costs[best] + costs[best + 1]) + 1e-18);
  const int centred = best - kOffsets / 2;
  ImuAlignment alignment{kOffsetStepS * (centred + between), std::nullopt,
                         (sums_[best].g - rotations[best] * camera_sum_) / count_};
  // The camera's noise is part of its spread, and tells nothing of the rotation.
  const Matrix3d information = (spread.trace() - 2 * count_ * variance) * Matrix3d::Identity() - spread;
  const Matrix3d covariance = variance * information.inverse();
  if (count_ > kAligner.fewest_turns_for_rotation && information.determinant() > 0 &&
      covariance.diagonal().minCoeff() > 0 && covariance.trace() < square(kAligner.rotation_sigma_rad)) {
    alignment.R_imu_cam = rotations[best];
    alignment.sigma_rad = std::sqrt(covariance.trace());
  }
  return alignment;
}

}  // namespace wayfix
