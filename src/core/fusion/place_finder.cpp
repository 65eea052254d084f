#include "core/fusion/place_finder.hpp"

#include <algorithm>
#include <utility>

namespace wayfix {
namespace {

struct PlaceFinderParameters {
  /// A shorter stretch adds nothing to a path's shape.
  double search_every_m = 20;
  /// A longer path bends with the odometry's drift, and no longer fits rigidly.
  double longest_path_m = 700;
  /// The roads are searched within these sigmas of the hint.
  double search_sigmas = 3.5;
  /// This radius bounds time and memory.
  double widest_search_m = 3000;
  /// A vehicle is lost after this far off every road, which is longer than a car park.
  double lost_off_road_m = 200;
  /// It must also have had no fix for this long.
  double lost_unaided_s = 20;
  /// How far it may then be from where it believes, by a wrong turn.
  double lost_sigma_m = 30;
  /// And by the drift for each metre since.
  double lost_sigma_per_m = 0.1;
  /// How far that turn has left its heading off.
  double lost_yaw_rad = 15 * kDegree;
  /// The drift of dead reckoning between the hint and the start of the path.
  double drift_per_m = 0.03;
  /// The relative error of the path's length, by wheels, an IMU or a good odometry.
  double least_scale_sigma = 0.05;
  /// The search cannot allow for more than this.
  double most_scale_sigma = 0.1;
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

// From the state at `first` on. With nothing to hold the IMU's biases, a filter's path bends and stretches
// more than the odometry in it, so the odometry alone is followed wherever there is one.
std::vector<Vector2d> reckoned_path(const std::vector<const Reading*>& readings, std::size_t first,
                                    const std::deque<Step>& steps, const Geodetic& origin) {
  const double scale = std::exp(readings.back()->state.values[Slot::kScale]);
  Pose pose{readings[first]->state.R_enu_body, enu_offset(origin, readings[first]->state.position)};
  std::vector<Vector2d> path{pose.translation.head<2>()};
  for (std::size_t i = first + 1; i < readings.size(); ++i) {
    const NavState& from = readings[i - 1]->state;
    const NavState& to = readings[i]->state;
    const Boxed<Motion>& odometry = steps[steps.size() - readings.size() + i].odometry;
    pose = pose * (odometry
                       ? Pose{odometry->T_before_after.rotation, scale * odometry->T_before_after.translation}
                       : Pose{from.R_enu_body.conjugate() * to.R_enu_body,
                              from.R_enu_body.conjugate() * enu_offset(from.position, to.position)});
    path.emplace_back(pose.translation.head<2>());
  }
  return path;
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
  if (!best.belief.has_attitude() || !tracker.network().has_source() ||
      !(lost || (!tracker.is_anchored() && hint_)))
    return std::nullopt;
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
  ShapeQuery query{reckoned_path(readings, first, tracker.recent(), hint.reckoned)};
  double extent_m = 0;
  for (const Vector2d& point : query.path) extent_m = std::max(extent_m, point.norm());
  query.hint_sigma_m = hint.sigma_m + kPlaceFinder.drift_per_m * query.path.front().norm();
  query.scale_sigma = tracker.recent().back().odometry
                          ? std::clamp(best.belief.sigma(Slot::kScale), kPlaceFinder.least_scale_sigma,
                                       kPlaceFinder.most_scale_sigma)
                          : kPlaceFinder.least_scale_sigma;
  if (lost) query.yaw_sigma = kPlaceFinder.lost_yaw_rad + best.belief.sigma(Slot::kAttitude + 2);
  const double radius_m =
      std::min(extent_m + kPlaceFinder.search_sigmas * query.hint_sigma_m, kPlaceFinder.widest_search_m);
  tracker.network().cover(hint.place, radius_m);
  // The rivals are in the frames of the hint, which for a lost vehicle moves on with it.
  for (Placement& rival : rivals_) {
    rival.offset = rival(enu_offset(searched_.reckoned, hint.reckoned).head<2>()) -
                   enu_offset(searched_.place, hint.place).head<2>();
  }
  searched_ = hint;
  const std::optional<Placement> placement =
      search_by_shape(query, RoadRaster(tracker.network(), hint.place, radius_m), rivals_);

  // Two searches in a row must agree.
  const std::optional<Geodetic> before = std::exchange(last_found_, std::nullopt);
  if (!placement) return std::nullopt;
  last_found_ = placed(best.belief.state, query.path.back(), *placement, hint.place).position;
  if (!before || enu_offset(*before, *last_found_).norm() > 2.5 * kPlaceFinder.search_every_m)
    return std::nullopt;
  last_found_.reset();
  rivals_.clear();
  return FoundPlace{first, placed(readings[first]->state, query.path.front(), *placement, hint.place)};
}

}  // namespace wayfix
