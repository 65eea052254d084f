#include "core/geometry/earth.hpp"

#include <algorithm>

namespace wayfix {
namespace {

double normal_radius(double sin_latitude) {
  return wgs84::kEquatorRadius / std::sqrt(1 - wgs84::kEccentricity2 * square(sin_latitude));
}

Vector3d to_ecef(const Geodetic& place) {
  const double latitude = place.latitude_deg * kDegree;
  const double longitude = place.longitude_deg * kDegree;
  const double n = normal_radius(std::sin(latitude));
  const double from_axis = (n + place.altitude_m) * std::cos(latitude);
  return {from_axis * std::cos(longitude), from_axis * std::sin(longitude),
          (n * (1 - wgs84::kEccentricity2) + place.altitude_m) * std::sin(latitude)};
}

}  // namespace

Vector3d frame_transport(const Geodetic& from, const Vector3d& enu) {
  const double latitude =
      std::clamp(from.latitude_deg, -wgs84::kMaxLatitudeDeg, wgs84::kMaxLatitudeDeg) * kDegree;
  return Vector3d(enu.y(), -enu.x(), -enu.x() * std::tan(latitude)) / wgs84::kEquatorRadius;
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
  double latitude = std::atan2(ecef.z(), from_axis * (1 - wgs84::kEccentricity2));
  for (int i = 0; i < 4; ++i) {  // Each round gains a factor of 1 / wgs84::kEccentricity2.
    const double sine = std::sin(latitude);
    latitude = std::atan2(ecef.z() + wgs84::kEccentricity2 * normal_radius(sine) * sine, from_axis);
  }
  const double sine = std::sin(latitude);
  return {
      latitude / kDegree, std::atan2(ecef.y(), ecef.x()) / kDegree,
      from_axis * std::cos(latitude) + ecef.z() * sine - square(wgs84::kEquatorRadius) / normal_radius(sine)};
}

}  // namespace wayfix
