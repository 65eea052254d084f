#include "pipeline/simulation/drive.hpp"

#include <algorithm>
#include <array>
#include <stdexcept>

#include "pipeline/simulation/rough_road.hpp"

namespace wayfix {
namespace {

// Mirrored about each end, so that slopes carry on.
double extended(const std::vector<double>& values, std::ptrdiff_t index) {
  const auto last = static_cast<std::ptrdiff_t>(values.size()) - 1;
  if (index < 0) return 2 * values.front() - values[std::min(-index, last)];
  return index > last ? 2 * values.back() - values[std::max<std::ptrdiff_t>(2 * last - index, 0)]
                      : values[index];
}

// The values of y at x = 0, spacing, 2 * spacing and so on; x does not fall.
std::vector<double> evenly(const std::vector<double>& x, const std::vector<double>& y, double spacing) {
  std::vector<double> values;
  std::size_t next = 1;
  for (int i = 0; i < 2 || i * spacing <= x.back(); ++i) {
    while (next + 1 < x.size() && x[next] < i * spacing) ++next;
    values.push_back(y[next - 1] +
                     (y[next] - y[next - 1]) * (i * spacing - x[next - 1]) / (x[next] - x[next - 1] + 1e-12));
  }
  return values;
}

// Unevenness of the road, about 1 in size, by distance.
double bumps(double driven_m, double phase) {
  return 0.6 * std::sin(driven_m / 1.3 + phase) + 0.8 * std::sin(driven_m / 2.9 + 2.1 * phase) +
         0.7 * std::sin(driven_m / 6.7 + 3.7 * phase);
}

}  // namespace

double Route::ramp_left_m(double driven_m) const {
  double sum = 0;
  for (const Exit& exit : exits) sum += exit.left_m(driven_m);
  return sum;
}

Spline::Spline(const std::vector<double>& values, double spacing, double smoothing) : spacing_(spacing) {
  const auto reach = static_cast<std::ptrdiff_t>(3 * smoothing / spacing);
  for (std::ptrdiff_t i = 0; i < static_cast<std::ptrdiff_t>(values.size()); ++i) {
    double sum = 0;
    double weights = 0;
    for (std::ptrdiff_t k = -reach; k <= reach; ++k) {
      const double weight = std::exp(-0.5 * square(static_cast<double>(k) * spacing / smoothing));
      sum += weight * extended(values, i + k);
      weights += weight;
    }
    knots_.push_back(sum / weights);
  }
}

double Spline::at(double x) const {
  const auto last = static_cast<double>(knots_.size() - 1);
  const double position = x / spacing_;
  if (position < 0) return knots_[0] + position * (knots_[1] - knots_[0]);
  if (position > last) return knots_.back() + (position - last) * (knots_.back() - knots_[knots_.size() - 2]);
  const auto i = static_cast<std::ptrdiff_t>(position);
  const double u = position - static_cast<double>(i);
  const double v = 1 - u;
  return (v * v * v * extended(knots_, i - 1) + (4 - 6 * u * u + 3 * u * u * u) * extended(knots_, i) +
          (4 - 6 * v * v + 3 * v * v * v) * extended(knots_, i + 1) + u * u * u * extended(knots_, i + 2)) /
         6;
}

Drive::Drive(const Route& route)
    : duration_s_(route.times_s.back()),
      tunnel_from_m_(route.tunnel_from_m),
      tunnel_to_m_(route.tunnel_to_m) {
  constexpr double kStepS = 0.1;
  constexpr double kStepM = 0.5;
  constexpr double kTrembleM = 0.03;  // A survey trembles while the car stands.
  std::vector<double> driven{0};
  std::array<std::vector<double>, 3> axes;
  Vector3d last = route.points.front();
  for (std::size_t i = 0; i < route.points.size(); ++i) {
    const double step = (route.points[i] - last).head<2>().norm();
    if (i > 0) driven.push_back(driven.back() + (step > kTrembleM ? step : 0));
    if (step > kTrembleM) last = route.points[i];
    for (int k = 0; k < 3; ++k) axes[k].push_back(last[k]);
  }
  if (driven.back() < kStepM) throw std::invalid_argument("a simulated vehicle must move");
  driven_ = Spline(evenly(route.times_s, driven, kStepS), kStepS, 0.35);
  east_ = Spline(evenly(driven, axes[0], kStepM), kStepM, 1.5);
  north_ = Spline(evenly(driven, axes[1], kStepM), kStepM, 1.5);
  up_ = Spline(evenly(driven, axes[2], kStepM), kStepM, 8);
  if (!route.left_m.empty()) left_ = Spline(evenly(route.times_s, route.left_m, kStepS), kStepS, 0.35);
  if (route.surfacing) ride_ = ride_on_springs(*route.surfacing, *this);
}

double Drive::speed_m_s(double time_s) const {
  return (driven_m(time_s + 0.05) - driven_m(time_s - 0.05)) / 0.1;
}

Vector3d Drive::ground_at(double driven_m) const {
  return {east_.at(driven_m), north_.at(driven_m), up_.at(driven_m) - windscreen().z()};
}

Pose Drive::lane_at(double driven_m) const {
  const Vector3d ahead = ground_at(driven_m + 0.25) - ground_at(driven_m - 0.25);
  return {frame_from(ahead, ahead.cross(Vector3d::UnitZ().cross(ahead))), ground_at(driven_m)};
}

Pose Drive::vehicle_at(double time_s) const {
  // Radians per m/s²: the nose dips, the body leans out, and the tyres slip.
  constexpr double kDive = 0.004;
  constexpr double kLean = 0.007;
  constexpr double kSlip = 0.004;
  constexpr double kSpringsS = 0.2;
  const double at_m = driven_m(time_s) - windscreen().x();
  const double speed = speed_m_s(time_s);
  const double forward = (speed_m_s(time_s + kSpringsS) - speed_m_s(time_s - kSpringsS)) / (2 * kSpringsS);
  const double curvature =
      log_rotation(lane_at(at_m - 2).rotation.conjugate() * lane_at(at_m + 2).rotation).z() / 4;
  const double sideways = curvature * speed * speed;
  const Vector3d ride =
      ride_ ? Vector3d((*ride_)[0].at(time_s), (*ride_)[1].at(time_s), (*ride_)[2].at(time_s))
            : Vector3d(0.004 * bumps(at_m, 3), 0.003 * bumps(at_m, 1), 0.002 * bumps(at_m, 2));
  const Vector3d sway(kLean * sideways + ride[1], -kDive * forward + ride[2], kSlip * sideways);
  const double swerve = std::atan2(left_m(time_s + 0.05) - left_m(time_s - 0.05), 0.1 * std::max(speed, 1.0));
  return lane_at(at_m) * Pose{exp_rotation(sway + swerve * Vector3d::UnitZ()), {0, left_m(time_s), ride[0]}};
}

}  // namespace wayfix
