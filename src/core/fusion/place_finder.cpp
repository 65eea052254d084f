#include "core/fusion/place_finder.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/relocalisation/shape_search.hpp"

namespace wayfix {
namespace {

struct PlaceFinderParameters {
  /// A shorter stretch adds nothing to a path's shape.
  double search_every_m = 20;
  /// A longer path bends with the odometry's drift, and no longer fits rigidly.
  double longest_path_m = 700;
  /// The roads are searched within these sigmas of the hint. The radius bounds time and memory.
  double search_sigmas = 3.5;
  double widest_search_m = 3000;
  /// A vehicle is lost after this far off every road, which is longer than a car park, with no fix for this
  /// long.
  double lost_off_road_m = 200;
  double lost_unaided_s = 20;
  /// How far it may then be from where it believes: a wrong turn, and the drift since.
  double lost_sigma_m = 30;
  double lost_sigma_per_m = 0.1;
  double lost_yaw_rad = 15 * kDegree;
  /// The drift of dead reckoning between the hint and the start of the path.
  double drift_per_m = 0.03;
  /// The relative error of the path's length: bounds for an odometry, and that of wheels or an IMU.
  double least_scale_sigma = 0.02;
  double most_scale_sigma = 0.1;
  double reckoned_scale_sigma = 0.04;
};
constexpr PlaceFinderParameters kPlaceFinder;

bool is_lost(const Hypothesis& best) {
  return best.off_road_m > kPlaceFinder.lost_off_road_m && best.unaided_s > kPlaceFinder.lost_unaided_s;
}

// The first of the readings that make up the last `length_m` of the path.
std::size_t start_of_path(const std::vector<const Reading*>& readings, double length_m) {
  std::size_t first = readings.size() - 1;
  for (double length = 0; first > 0 && length < length_m; --first) {
    length += enu_offset(readings[first - 1]->state.position, readings[first]->state.position).norm();
  }
  return first;
}

NavState placed(NavState state, const Vector2d& on_path, const Placement& placement, const Geodetic& centre) {
  const Vector2d at = placement(on_path);
  state.position = moved(centre, {at.x(), at.y(), 0});
  state.R_enu_body = yaw_rotation(placement.yaw) * state.R_enu_body;
  state.values.segment<3>(Slot::kVelocity) = yaw_rotation(placement.yaw) * state.velocity();
  return state;
}

}  // namespace

std::optional<FoundPlace> PlaceFinder::look(HypothesisTracker& tracker) {
  const Hypothesis& best = *tracker.hypotheses().front();
  const Geodetic now = best.belief.state.position;
  const bool lost = tracker.is_anchored() && is_lost(best);
  if (!tracker.network().has_source() || !(lost || (!tracker.is_anchored() && hint_))) return std::nullopt;
  unsearched_m_ += best.belief.state.velocity().norm() * tracker.recent().back().duration_s;
  if (unsearched_m_ < kPlaceFinder.search_every_m) return std::nullopt;
  unsearched_m_ = 0;

  // Whoever is lost was wrong about their own error, so that is no bound on the search.
  const RoughPlace hint = lost || !hint_ ? RoughPlace{now,
                                                      kPlaceFinder.lost_sigma_m +
                                                          kPlaceFinder.lost_sigma_per_m * best.off_road_m +
                                                          best.belief.position_sigma(),
                                                      now}
                                         : *hint_;
  const std::vector<const Reading*> readings = last_readings(best, tracker.recent().size());
  const std::size_t first = start_of_path(
      readings, lost ? std::min(best.off_road_m, kPlaceFinder.longest_path_m) : kPlaceFinder.longest_path_m);
  ShapeQuery query;
  double extent_m = 0;
  for (std::size_t i = first; i < readings.size(); ++i) {
    query.path.emplace_back(enu_offset(hint.reckoned, readings[i]->state.position).head<2>());
    extent_m = std::max(extent_m, query.path.back().norm());
  }
  query.hint_sigma_m = hint.sigma_m + kPlaceFinder.drift_per_m * query.path.front().norm();
  query.scale_sigma = tracker.recent().back().odometry
                          ? std::clamp(best.belief.sigma(Slot::kScale), kPlaceFinder.least_scale_sigma,
                                       kPlaceFinder.most_scale_sigma)
                          : kPlaceFinder.reckoned_scale_sigma;
  if (lost) query.yaw_sigma = kPlaceFinder.lost_yaw_rad + best.belief.sigma(Slot::kAttitude + 2);
  const double radius_m =
      std::min(extent_m + kPlaceFinder.search_sigmas * query.hint_sigma_m, kPlaceFinder.widest_search_m);
  tracker.network().cover(hint.place, radius_m);
  const std::optional<Placement> placement =
      search_by_shape(query, RoadRaster(tracker.network(), hint.place, radius_m));

  // Two searches in a row must agree.
  const std::optional<Geodetic> before = std::exchange(last_found_, std::nullopt);
  if (!placement) return std::nullopt;
  last_found_ = placed(best.belief.state, query.path.back(), *placement, hint.place).position;
  if (!before || enu_offset(*before, *last_found_).norm() > 2.5 * kPlaceFinder.search_every_m)
    return std::nullopt;
  last_found_.reset();
  return FoundPlace{first, placed(readings[first]->state, query.path.front(), *placement, hint.place)};
}

}  // namespace wayfix
