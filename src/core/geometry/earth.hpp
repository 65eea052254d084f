#pragma once

#include <algorithm>
#include <cmath>
#include "core/geometry/rotation.hpp"
#include "wayfix/geodetic.hpp"

namespace wayfix {

namespace wgs84 {

inline constexpr double kEquatorRadius = 6378137.0;
inline constexpr double kEccentricity2 = 6.69437999014e-3;
// East is undefined at a pole, and no road goes there.
inline constexpr double kMaxLatitudeDeg = 89.99;

/// Within a quarter turn, by Taylor's series, to 1e-14. Map matching takes it for every offset, and the
/// library's is three times as slow.
inline double cosine_of(double angle) {
  const double a = -square(angle);
  const double b = square(a);
  const double c = square(b);
  return (1 + a / 2) + b * (1.0 / 24 + a * (1.0 / 720)) +
         c * ((1.0 / 40320 + a * (1.0 / 3628800)) + b * (1.0 / 479001600 + a * (1.0 / 87178291200))) +
         square(c) * (1.0 / 20922789888000 + a * (1.0 / 6402373705728000));
}

/// The remainder is slow, and is needed only at the date line.
inline double wrapped_deg(double degrees) {
  return std::abs(degrees) <= 180 ? degrees : std::remainder(degrees, 360.0);
}

}  // namespace wgs84

/// Metres east per degree of longitude, and north per degree of latitude, on the ellipsoid.
inline Vector2d metres_per_degree(double latitude_deg) {
  const double latitude = std::clamp(latitude_deg, -wgs84::kMaxLatitudeDeg, wgs84::kMaxLatitudeDeg) * kDegree;
  const double cosine = wgs84::cosine_of(latitude);
  // The series of 1 / sqrt(1 - x), to a part in ten billion.
  const double x = wgs84::kEccentricity2 * (1 - square(cosine));
  const double root = 1 + x / 2 + x * x * (0.375 + x * (0.3125 + 0.2734375 * x));
  return kDegree * wgs84::kEquatorRadius * root *
         Vector2d(cosine, square(root) * (1 - wgs84::kEccentricity2));
}

/// East, north and up from one place to another nearby: good to a millimetre per 100 m.
inline Vector3d enu_offset(const Geodetic& from, const Geodetic& to) {
  const Vector2d scale = metres_per_degree(from.latitude_deg);
  return {wgs84::wrapped_deg(to.longitude_deg - from.longitude_deg) * scale.x(),
          (to.latitude_deg - from.latitude_deg) * scale.y(), to.altitude_m - from.altitude_m};
}

/// The inverse of `enu_offset`.
inline Geodetic moved(const Geodetic& from, const Vector3d& enu) {
  const Vector2d scale = metres_per_degree(from.latitude_deg);
  return {std::clamp(from.latitude_deg + enu.y() / scale.y(), -90.0, 90.0),
          wgs84::wrapped_deg(from.longitude_deg + enu.x() / scale.x()), from.altitude_m + enu.z()};
}

/// The rotation vector that carries directions from the east-north-up frame of `from` into that of the
/// place `enu` away: meridians converge and the vertical leans.
Vector3d frame_transport(const Geodetic& from, const Vector3d& enu);

/// An exact Cartesian east-north-up frame about one place.
class LocalFrame {
 public:
  explicit LocalFrame(const Geodetic& origin);
  [[nodiscard]] Vector3d to_local(const Geodetic& place) const;
  [[nodiscard]] Geodetic to_geodetic(const Vector3d& local) const;

 private:
  Vector3d origin_ecef_;
  Matrix3d R_local_ecef_;
};

}  // namespace wayfix
