#include "pipeline/places/single_view.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct SingleViewParameters {
  /// With no second view to bear it out, a match needs this many points.
  std::size_t fewest_points = 40;
  /// A view whose heading is looser gives no bearing: a hand-held photo, or a panorama that was never
  /// oriented.
  double loosest_heading_rad = 15 * kDegree;
  double epipole_sigma_rad = 2 * kDegree;
  /// Panoramas are taken from a bicycle helmet (1.8 m) to a van's mast (2.9 m).
  double camera_height_m = 2.3;
  double height_share = 0.2;
  /// The road is the lowest level, to this share, that has this many points, seen at least this steeply.
  double level_share = 0.1;
  std::size_t fewest_on_road = 12;
  double least_dip = 0.1;
  /// No panorama matches from farther. A distance from a hint is given this sigma at least.
  double farthest_m = 45;
  double unmeasured_m = 15;
};
constexpr SingleViewParameters kSingleView;

std::optional<double> distance_by_road(const View& view, const std::vector<Vector3d>& points) {
  std::vector<double> drops;
  for (const Vector3d& point : points) {
    const Vector3d level = view.R_enu_cam * point;
    if (-level.z() > kSingleView.least_dip * level.head<2>().norm()) drops.push_back(-level.z());
  }
  std::sort(drops.begin(), drops.end(), std::greater());
  // Nothing lies below the road but a few false matches.
  const std::size_t count = kSingleView.fewest_on_road;
  for (std::size_t i = 0; i <= count / 2 && i + count <= drops.size(); ++i) {
    if (drops[i + count - 1] > (1 - 2 * kSingleView.level_share) * drops[i])
      return kSingleView.camera_height_m / drops[i + count / 2];
  }
  return std::nullopt;
}

}  // namespace

std::optional<PoseFix> locate_by_one(const View& view, const Pose& T_view_query,
                                     const std::vector<Vector3d>& points,
                                     const std::optional<PlaceHint>& hint) {
  const SingleViewParameters& model = kSingleView;
  if (points.size() < model.fewest_points || view.heading_sigma_rad > model.loosest_heading_rad)
    return std::nullopt;
  const Vector3d direction = view.R_enu_cam * T_view_query.translation;
  const std::optional<double> measured_m = distance_by_road(view, points);
  if (!measured_m && !(hint && hint->radius_m < model.farthest_m)) return std::nullopt;
  const double distance_m =
      measured_m ? *measured_m
                 : direction.head<2>().dot(enu_offset(view.position, hint.value().position).head<2>());
  if (distance_m < 0 || distance_m > model.farthest_m) return std::nullopt;
  const double along_m =
      measured_m ? distance_m * std::hypot(model.height_share, view.tilt_sigma_rad / (2 * model.least_dip))
                 : std::max(model.unmeasured_m, 2 * hint.value().radius_m);
  const double bearing_rad = std::hypot(view.heading_sigma_rad, model.epipole_sigma_rad);
  const double own_m = own_sigma_m(view, distance_m);
  const Matrix3d along = direction * direction.transpose();
  PoseFix fix{0,
              moved(view.position, distance_m * direction),
              view.R_enu_cam * T_view_query.rotation,
              square(along_m) * along + square(bearing_rad * distance_m) * (Matrix3d::Identity() - along) +
                  square(own_m) * Matrix3d::Identity(),
              std::max(bearing_rad, view.tilt_sigma_rad),
              std::sqrt(square(view.position_sigma_m) - square(own_m))};
  fix.covariance_m2(2, 2) += square(view.has_altitude ? view.position_sigma_m : kUnknownAltitudeM);
  return fix;
}

}  // namespace wayfix
