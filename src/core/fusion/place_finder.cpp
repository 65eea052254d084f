#include "core/fusion/place_finder.hpp"

#include <algorithm>
#include <utility>

#include "core/fusion/relocalisation/shape_search.hpp"

namespace wayfix {
namespace {

constexpr double kSearchEveryM = 20;
// A longer path bends with the odometry's drift, and no longer fits rigidly.
constexpr double kLongestPathM = 700;
constexpr double kWidestSearchM = 3000;

bool is_lost(const Hypothesis& best) {
  constexpr double kOffRoadM = 200;
  constexpr double kUnaidedS = 20;
  return best.off_road_m > kOffRoadM && best.unaided_s > kUnaidedS;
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
  if (unsearched_m_ < kSearchEveryM) return std::nullopt;
  unsearched_m_ = 0;

  // Whoever is lost was wrong about their own error, so that is no bound on the search.
  const RoughPlace hint =
      lost || !hint_ ? RoughPlace{now, 30 + 0.1 * best.off_road_m + best.belief.position_sigma(), now}
                     : *hint_;
  const std::vector<const Reading*> readings = last_readings(best, tracker.recent().size());
  const std::size_t first =
      start_of_path(readings, lost ? std::min(best.off_road_m, kLongestPathM) : kLongestPathM);
  ShapeQuery query;
  double extent_m = 0;
  for (std::size_t i = first; i < readings.size(); ++i) {
    query.path.emplace_back(enu_offset(hint.reckoned, readings[i]->state.position).head<2>());
    extent_m = std::max(extent_m, query.path.back().norm());
  }
  query.hint_sigma_m = hint.sigma_m + 0.03 * query.path.front().norm();
  query.scale_sigma =
      tracker.recent().back().odometry ? std::clamp(best.belief.sigma(Slot::kScale), 0.02, 0.1) : 0.04;
  if (lost) query.yaw_sigma = 15 * kDegree + best.belief.sigma(Slot::kAttitude + 2);
  const double radius_m = std::min(extent_m + 3.5 * query.hint_sigma_m, kWidestSearchM);
  tracker.network().cover(hint.place, radius_m);
  const std::optional<Placement> placement =
      search_by_shape(query, RoadRaster(tracker.network(), hint.place, radius_m));

  // Two searches in a row must agree.
  const std::optional<Geodetic> before = std::exchange(last_found_, std::nullopt);
  if (!placement) return std::nullopt;
  last_found_ = placed(best.belief.state, query.path.back(), *placement, hint.place).position;
  if (!before || enu_offset(*before, *last_found_).norm() > 2.5 * kSearchEveryM) return std::nullopt;
  last_found_.reset();
  return FoundPlace{first, placed(readings[first]->state, query.path.front(), *placement, hint.place)};
}

}  // namespace wayfix
