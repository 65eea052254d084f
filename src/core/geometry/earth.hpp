#pragma once

#include "core/geometry/rotation.hpp"
#include "wayfix/geodetic.hpp"

namespace wayfix {

/// Metres east per degree of longitude, and north per degree of latitude, on the ellipsoid.
Vector2d metres_per_degree(double latitude_deg);

/// East, north and up from one place to another nearby: good to a millimetre per 100 m.
Vector3d enu_offset(const Geodetic& from, const Geodetic& to);

/// The inverse of `enu_offset`.
Geodetic moved(const Geodetic& from, const Vector3d& enu);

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
