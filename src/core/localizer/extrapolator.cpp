#include "core/localizer/extrapolator.hpp"

#include "core/fusion/filter/accuracy.hpp"
#include "core/geometry/earth.hpp"
#include "core/geometry/units.hpp"

namespace wayfix {
namespace {

struct ExtrapolationParameters {
  /// Ten seconds of a phone's gyro.
  std::size_t most_samples = 2000;
  /// The radius grows as if the vehicle braked this hard, unseen.
  double braking_m_s2 = 3;
  /// An estimate this old is coasting.
  double longest_tracking_s = 3;
  /// One this old says little of the present.
  double longest_s = 10;
};
constexpr ExtrapolationParameters kExtrapolation;

}  // namespace

void Extrapolator::add(const ImuSample& sample) {
  gyro_rad_s_.emplace(sample.timestamp_ns, sample.gyro_rad_s);
  if (gyro_rad_s_.size() > kExtrapolation.most_samples) gyro_rad_s_.erase(gyro_rad_s_.begin());
}

void Extrapolator::start_from(const Estimate& estimate) {
  from_ = estimate;
  gyro_rad_s_.erase(gyro_rad_s_.begin(), gyro_rad_s_.upper_bound(estimate.timestamp_ns));
}

std::optional<Estimate> Extrapolator::at(std::int64_t time_ns) const {
  if (!from_ || time_ns <= from_->timestamp_ns) return from_;
  const double span_s = to_seconds(time_ns - from_->timestamp_ns);
  Estimate carried = *from_;
  carried.lane_change = LaneChange::kNone;
  const Vector3d v_body = carried.R_enu_body.conjugate() * carried.velocity_enu_m_s;
  Vector3d offset = Vector3d::Zero();
  const auto go_to = [&](std::int64_t until_ns, const Vector3d& gyro_rad_s) {
    const double dt = std::min(to_seconds(until_ns - carried.timestamp_ns), kExtrapolation.longest_s);
    offset += carried.R_enu_body * exp_rotation(gyro_rad_s * dt / 2) * v_body * dt;
    carried.R_enu_body = (carried.R_enu_body * exp_rotation(gyro_rad_s * dt)).normalized();
    carried.timestamp_ns = until_ns;
  };
  for (auto sample = gyro_rad_s_.upper_bound(from_->timestamp_ns);
       sample != gyro_rad_s_.end() && sample->first <= time_ns; ++sample)
    go_to(sample->first, sample->second);
  go_to(time_ns, Vector3d::Zero());
  carried.velocity_enu_m_s = carried.R_enu_body * v_body;
  if (carried.position) carried.position = moved(*carried.position, offset);
  if (carried.heading_deg) {
    const Vector2d ahead = unit_at(kPi / 2 - *carried.heading_deg * kDegree);
    const Vector3d turned_ahead =
        carried.R_enu_body * (from_->R_enu_body.conjugate() * Vector3d(ahead.x(), ahead.y(), 0));
    carried.heading_deg = heading_deg_of(turned_ahead.head<2>());
  }
  widen(carried, carried.radius_95_m + kExtrapolation.braking_m_s2 * square(span_s) / 2);
  if (span_s > kExtrapolation.longest_tracking_s && carried.status == Status::kTracking)
    carried.status = Status::kCoasting;
  if (span_s > kExtrapolation.longest_s) carried.status = Status::kSearching;
  return carried;
}

}  // namespace wayfix
