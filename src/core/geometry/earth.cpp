#include "core/geometry/earth.hpp"

#include <algorithm>

namespace wayfix {
namespace {

constexpr double kEquatorRadius = 6378137.0;
constexpr double kEccentricity2 = 6.69437999014e-3;
// East is undefined at a pole, and no road goes there.
constexpr double kMaxLatitudeDeg = 89.99;

double normal_radius(double sin_latitude) {
  return kEquatorRadius / std::sqrt(1 - kEccentricity2 * square(sin_latitude));
}

// Within a quarter turn, by Taylor's series, to 1e-14. Map matching takes it for every offset, and the
// library's is three times as slow.
double cosine_of(double angle) {
  const double a = -square(angle);
  const double b = square(a);
  const double c = square(b);
  return (1 + a / 2) + b * (1.0 / 24 + a * (1.0 / 720)) +
         c * ((1.0 / 40320 + a * (1.0 / 3628800)) + b * (1.0 / 479001600 + a * (1.0 / 87178291200))) +
         square(c) * (1.0 / 20922789888000 + a * (1.0 / 6402373705728000));
}

// The remainder is slow, and is needed only at the date line.
double wrapped_deg(double degrees) {
  return std::abs(degrees) <= 180 ? degrees : std::remainder(degrees, 360.0);
}

Vector3d to_ecef(const Geodetic& place) {
  const double latitude = place.latitude_deg * kDegree;
  const double longitude = place.longitude_deg * kDegree;
  const double n = normal_radius(std::sin(latitude));
  const double from_axis = (n + place.altitude_m) * std::cos(latitude);
  return {from_axis * std::cos(longitude), from_axis * std::sin(longitude),
          (n * (1 - kEccentricity2) + place.altitude_m) * std::sin(latitude)};
}

}  // namespace

Vector2d metres_per_degree(double latitude_deg) {
  const double latitude = std::clamp(latitude_deg, -kMaxLatitudeDeg, kMaxLatitudeDeg) * kDegree;
  const double cosine = cosine_of(latitude);
  // The series of 1 / sqrt(1 - x), to a part in ten billion.
  const double x = kEccentricity2 * (1 - square(cosine));
  const double root = 1 + x / 2 + x * x * (0.375 + x * (0.3125 + 0.2734375 * x));
  return kDegree * kEquatorRadius * root * Vector2d(cosine, square(root) * (1 - kEccentricity2));
}

Vector3d enu_offset(const Geodetic& from, const Geodetic& to) {
  const Vector2d scale = metres_per_degree(from.latitude_deg);
  return {wrapped_deg(to.longitude_deg - from.longitude_deg) * scale.x(),
          (to.latitude_deg - from.latitude_deg) * scale.y(), to.altitude_m - from.altitude_m};
}

Geodetic moved(const Geodetic& from, const Vector3d& enu) {
  const Vector2d scale = metres_per_degree(from.latitude_deg);
  return {std::clamp(from.latitude_deg + enu.y() / scale.y(), -90.0, 90.0),
          wrapped_deg(from.longitude_deg + enu.x() / scale.x()), from.altitude_m + enu.z()};
}

Vector3d frame_transport(const Geodetic& from, const Vector3d& enu) {
  const double latitude = std::clamp(from.latitude_deg, -kMaxLatitudeDeg, kMaxLatitudeDeg) * kDegree;
  return Vector3d(enu.y(), -enu.x(), -enu.x() * std::tan(latitude)) / kEquatorRadius;
}

LocalFrame::LocalFrame(const Geodetic& origin) : origin_ecef_(to_ecef(origin)) {
  const Vector2d lat = unit_at(origin.latitude_deg * kDegree);
  const Vector2d lon = unit_at(origin.longitude_deg * kDegree);
  R_local_ecef_ << -lon.y(), lon.x(), 0, -lat.y() * lon.x(), -lat.y() * lon.y(), lat.x(), lat.x() * lon.x(),
      lat.x() * lon.y(), lat.y();
}

Vector3d LocalFrame::to_local(const Geodetic& place) const {
  return R_local_ecef_ * (to_ecef(place) - origin_ecef_);
}

Geodetic LocalFrame::to_geodetic(const Vector3d& local) const {
  const Vector3d ecef = origin_ecef_ + R_local_ecef_.transpose() * local;
  const double from_axis = ecef.head<2>().norm();
  double latitude = std::atan2(ecef.z(), from_axis * (1 - kEccentricity2));
  for (int i = 0; i < 4; ++i) {  // Each round gains a factor of 1 / kEccentricity2.
    const double sine = std::sin(latitude);
    latitude = std::atan2(ecef.z() + kEccentricity2 * normal_radius(sine) * sine, from_axis);
  }
  const double sine = std::sin(latitude);
  return {latitude / kDegree, std::atan2(ecef.y(), ecef.x()) / kDegree,
          from_axis * std::cos(latitude) + ecef.z() * sine - square(kEquatorRadius) / normal_radius(sine)};
}

}  // namespace wayfix
