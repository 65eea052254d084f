#include "pipeline/pavement/surface_frame.hpp"

#include <fmt/format.h>
#include <GeographicLib/TransverseMercator.hpp>
#include <GeographicLib/UTMUPS.hpp>

namespace wayfix {
namespace {

// The whole drive stays in the zone and the hemisphere of its start.
Vector2d false_origin(bool is_north) {
  return {500'000, is_north ? 0 : 10'000'000};
}
double central_meridian(int zone) {
  return 6.0 * zone - 183;
}

}  // namespace

SurfaceFrame::SurfaceFrame(const Geodetic& near)
    : zone_(GeographicLib::UTMUPS::StandardZone(near.latitude_deg, near.longitude_deg,
                                                GeographicLib::UTMUPS::UTM)),
      is_north_(near.latitude_deg >= 0) {
  origin_ = pose_of(near, Quaterniond::Identity()).translation.head<2>().array().round();
}

std::optional<int> SurfaceFrame::epsg() const {
  return zone_ ? std::optional(GeographicLib::UTMUPS::EncodeEPSG(*zone_, is_north_)) : std::nullopt;
}

std::string SurfaceFrame::description() const {
  if (!zone_) return "a local frame in metres, not tied to the Earth";
  return fmt::format("UTM zone {}{} (EPSG:{})", *zone_, is_north_ ? 'N' : 'S', epsg().value_or(0));
}

Pose SurfaceFrame::pose_of(const Geodetic& place, const Quaterniond& R_enu_body) const {
  Vector2d grid;
  double convergence_deg = 0;
  double scale = 0;
  GeographicLib::TransverseMercator::UTM().Forward(central_meridian(zone_.value_or(0)), place.latitude_deg,
                                                   place.longitude_deg, grid.x(), grid.y(), convergence_deg,
                                                   scale);
  grid += false_origin(is_north_) - origin_;
  return {yaw_rotation(convergence_deg * kDegree) * R_enu_body, {grid.x(), grid.y(), place.altitude_m}};
}

std::optional<Geodetic> SurfaceFrame::place_of(const Vector3d& point) const {
  if (!zone_) return std::nullopt;
  const Vector2d grid = point.head<2>() + origin_ - false_origin(is_north_);
  Geodetic place{0, 0, point.z()};
  GeographicLib::TransverseMercator::UTM().Reverse(central_meridian(*zone_), grid.x(), grid.y(),
                                                   place.latitude_deg, place.longitude_deg);
  return place;
}

}  // namespace wayfix
