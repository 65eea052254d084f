#include "core/odometry/imu_rigidity.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct ImuRigidityCheckParameters {
  /// Rates are taken over this time, which resolves a body's bouncing.
  double span_s = 0.09;
  /// What lasts this long is steering, and not shaking.
  double slow_s = 0.3;
  /// A verdict needs so many spans.
  std::size_t fewest_spans = 15;
  /// It rests on no more than these, so that it can change.
  std::size_t most_spans = 50;
  /// The RMS shaking that the tracks can follow.
  double least_shaking_rad_s = 0.005;
  /// A stabiliser leaves less than this share of the shaking.
  double stabilised_share = 0.55;
  /// So does a lens far wider than assumed, but its picture still correlates with the gyro above this.
  double stabilised_correlation = 0.85;
  /// The correlation of a picture that moves with the gyro.
  double rigid = 0.8;
  /// The share of the best correlation that stated axes must reach.
  double stated_share = 0.72;
};
constexpr ImuRigidityCheckParameters kImuRigidityCheck;

}  // namespace

void ImuRigidityCheck::add(std::int64_t from_ns, std::int64_t to_ns,
                           const std::optional<Vector3d>& camera_turn) {
  if (!camera_turn) return open_.reset();
  if (!open_) open_ = Span{from_ns};
  open_->to_ns = to_ns;
  open_->camera += *camera_turn;
  if (to_seconds(to_ns - open_->from_ns) < kImuRigidityCheck.span_s) return;
  waiting_.push_back(*open_);
  open_.reset();
}

bool ImuRigidityCheck::take(Span span, const ImuBuffer& imu, std::int64_t now_ns) {
  const double dt = to_seconds(span.to_ns - span.from_ns);
  span.camera /= dt;
  if (!imu.rates_at_offsets(span.from_ns, span.to_ns, kOffsetStepNs, now_ns, span.gyro)) return false;
  Span& slow = slow_ ? *slow_ : slow_.emplace(span);
  const auto split = [gain = 1 - std::exp(-dt / kImuRigidityCheck.slow_s)](Vector3d& rate, Vector3d& mean) {
    mean += gain * (rate - mean);
    rate -= mean;
  };
  split(span.camera, slow.camera);
  for (int i = 0; i < kOffsets; ++i) split(span.gyro[i], slow.gyro[i]);
  shakes_.push_back(span);
  if (shakes_.size() > kImuRigidityCheck.most_spans) shakes_.pop_front();
  return true;
}

ImuRigidityCheck::Verdict ImuRigidityCheck::judge(const ImuBuffer& imu, std::int64_t now_ns,
                                                  const std::optional<Quaterniond>& R_imu_cam) {
  const ImuRigidityCheckParameters& limits = kImuRigidityCheck;
  bool is_new = false;
  for (; !waiting_.empty() && waiting_.front().to_ns + kOffsetStepNs * (kOffsets / 2) <= now_ns;
       waiting_.pop_front())
    is_new = take(waiting_.front(), imu, now_ns) || is_new;
  if (!is_new || shakes_.size() < limits.fewest_spans) return Verdict::kUnknown;

  double camera = 0;
  for (const Span& span : shakes_) camera += span.camera.squaredNorm();
  double least_gyro = HUGE_VAL;
  double best = 0;
  double stated = 0;
  for (int i = 0; i < kOffsets; ++i) {
    Matrix3d g_ct = Matrix3d::Zero();
    double gyro = 0;
    for (const Span& span : shakes_) {
      g_ct += span.gyro[i] * span.camera.transpose();
      gyro += span.gyro[i].squaredNorm();
    }
    const auto correlation = [&](const Quaterniond& rotation) {
      return (rotation.toRotationMatrix().transpose() * g_ct).trace() / std::sqrt(gyro * camera + 1e-18);
    };
    least_gyro = std::min(least_gyro, gyro);
    if (const double own = correlation(best_rotation(g_ct)); own > best) {
      best = own;
      stated = R_imu_cam ? correlation(*R_imu_cam) : own;
    }
  }
  if (least_gyro < square(limits.least_shaking_rad_s) * static_cast<double>(shakes_.size()))
    return Verdict::kUnknown;
  if (camera < square(limits.stabilised_share) * least_gyro && best < limits.stabilised_correlation)
    return Verdict::kStabilised;
  if (best < limits.rigid) return Verdict::kUnknown;
  return stated < limits.stated_share * best ? Verdict::kTurned : Verdict::kRigid;
}

}  // namespace wayfix
