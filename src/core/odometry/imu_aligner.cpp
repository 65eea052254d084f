#include "core/odometry/imu_aligner.hpp"

#include <algorithm>

namespace wayfix {

void ImuAligner::add(std::int64_t from_ns, std::int64_t to_ns, const Vector3d& camera_turn) {
  waiting_.push_back({from_ns, to_ns, camera_turn});
}

void ImuAligner::take(const Turn& turn, const ImuBuffer& imu, std::int64_t now_ns) {
  constexpr double kKept = 0.985;  // Lets a bad start fade.
  const double dt = to_seconds(turn.to_ns - turn.from_ns);
  std::array<Vector3d, kOffsets> rates;
  for (int i = 0; i < kOffsets; ++i) {
    const std::int64_t offset_ns = to_nanoseconds(kOffsetStepS) * (i - kOffsets / 2);
    const Preintegration gyro = imu.integrate(turn.from_ns + offset_ns, turn.to_ns + offset_ns, now_ns);
    if (!gyro.measured) return;
    rates[i] = log_rotation(gyro.delta.rotation) / dt;
  }
  // The size of a turn is the same in every frame. One that the gyro never felt is traffic's.
  constexpr double kBiasRadS = 0.04;
  const Vector3d camera = turn.camera / dt;
  const auto is_felt = [&](const Vector3d& rate) {
    return std::abs(camera.norm() - rate.norm()) < kBiasRadS + 0.3 * rate.norm();
  };
  if (std::none_of(rates.begin(), rates.end(), is_felt)) return;
  for (int i = 0; i < kOffsets; ++i) {
    Sums& sums = sums_[i];
    sums = {kKept * sums.g_ct + rates[i] * camera.transpose(), kKept * sums.g + rates[i],
            kKept * sums.g_squared + rates[i].squaredNorm()};
  }
  camera_sum_ = kKept * camera_sum_ + camera;
  camera_spread_ = kKept * camera_spread_ + camera * camera.transpose();
  count_ = kKept * count_ + 1;
}

std::optional<ImuAlignment> ImuAligner::align(const ImuBuffer& imu, std::int64_t now_ns) {
  constexpr double kFewestTurns = 12;
  constexpr double kFewestTurnsForRotation = 18;
  constexpr double kWorstFit = 0.4;
  constexpr int kRivalSteps = 4;
  constexpr double kClearWin = 25;  // In chi-square.
  constexpr double kRotationSigma = 6 * kDegree;
  const std::int64_t reach_ns = to_nanoseconds(kOffsetStepS) * (kOffsets / 2);
  for (; !waiting_.empty() && waiting_.front().to_ns + reach_ns <= now_ns; waiting_.pop_front())
    take(waiting_.front(), imu, now_ns);
  if (count_ < kFewestTurns) return std::nullopt;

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
  if (best == 0 || best == kOffsets - 1 || !(costs[best] < kWorstFit * spread.trace())) return std::nullopt;
  const double variance = costs[best] / (3 * count_ - 8) + 1e-8;
  for (int i = 0; i < kOffsets; ++i) {
    if (std::abs(i - best) >= kRivalSteps && costs[i] - costs[best] < kClearWin * variance)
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
  if (count_ > kFewestTurnsForRotation && information.determinant() > 0 &&
      covariance.diagonal().minCoeff() > 0 && covariance.trace() < square(kRotationSigma)) {
    alignment.R_imu_cam = rotations[best];
  }
  return alignment;
}

}  // namespace wayfix
