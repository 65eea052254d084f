#include "core/fusion/filter/accuracy.hpp"

namespace wayfix {
namespace {

struct StatusLimits {
  /// With a larger radius not even the street is known.
  double lost_m = 100;
  /// While fixes come, a poor receiver is followed up to this.
  double lost_with_fixes_m = 500;
  /// Below a fast walk the course of a plain track is mostly noise.
  double has_course_m_s = 1.5;
  /// Receivers give a fix every second or two.
  double fresh_fix_s = 3;
  /// Beyond this sigma a heading's error is no longer Gaussian.
  double known_heading_rad = 30 * kDegree;
};
constexpr StatusLimits kStatusLimits;

}  // namespace

void CourseKeeper::follow(NavState& state, Accuracy& accuracy) {
  if (accuracy.yaw_variance) return;
  if (const Vector2d velocity = state.velocity().head<2>(); velocity.norm() > kStatusLimits.has_course_m_s) {
    yaw_rad_ = angle_of(velocity);
    variance_ = accuracy.velocity_variance / velocity.squaredNorm();
  }
  state.R_body_vehicle = R_body_vehicle;
  state.R_enu_body = yaw_rotation(yaw_rad_) * R_body_vehicle.conjugate();
  accuracy.yaw_variance = variance_;
}

double heading_deg_of(const Vector2d& direction) {
  return std::fmod(450 - angle_of(direction) / kDegree, 360);
}

Estimate estimate_of(std::int64_t timestamp_ns, const NavState& state, const Accuracy& accuracy) {
  const Matrix2d& covariance = accuracy.position_covariance;
  Estimate estimate{timestamp_ns,          state.position, state.R_enu_body,   state.velocity().norm(),
                    radius_95(covariance), std::nullopt,   Status::kSearching, state.velocity()};
  estimate.covariance_m2 = covariance;
  if (!(accuracy.yaw_variance.value_or(HUGE_VAL) < square(kStatusLimits.known_heading_rad))) return estimate;
  const Vector2d ahead = state.forward().head<2>().normalized();
  const auto sigma_on = [&](const Vector2d& axis) {
    return std::sqrt(std::max(0.0, axis.dot(covariance * axis)));
  };
  estimate.heading_deg = heading_deg_of(ahead);
  estimate.sigma_along_m = sigma_on(ahead);
  estimate.sigma_across_m = sigma_on(left_of(ahead));
  return estimate;
}

void widen(Estimate& estimate, double radius_95_m) {
  if (!(radius_95_m > estimate.radius_95_m)) return;
  const double added = (square(radius_95_m) - square(estimate.radius_95_m)) / square(kRadius95PerSigma);
  for (std::optional<double>* sigma : {&estimate.sigma_along_m, &estimate.sigma_across_m}) {
    if (*sigma) *sigma = std::sqrt(square(sigma->value()) + added);
  }
  if (estimate.covariance_m2) estimate.covariance_m2->diagonal().array() += added;
  estimate.radius_95_m = radius_95_m;
}

Status status_of(double radius_95_m, double unaided_s, bool on_road) {
  const bool has_fix = unaided_s < kStatusLimits.fresh_fix_s;
  if (radius_95_m > (has_fix ? kStatusLimits.lost_with_fixes_m : kStatusLimits.lost_m))
    return Status::kSearching;
  return has_fix || on_road ? Status::kTracking : Status::kCoasting;
}

}  // namespace wayfix
