#include "core/fusion/smoother/sparse_track.hpp"

#include <algorithm>
#include "core/roads/route_search.hpp"

namespace wayfix {
namespace {

constexpr double kFixToRoadSigmaM = 10;

// One place at which a fix may have been taken, and the best way to it.
struct RouteChoice {
  RouteSearch::Spot spot;
  double cost = 0;
  std::size_t before = 0;
  RouteSearch::Route route;
};

std::vector<RouteChoice> route_choices(const GnssFix& fix, double straight_m,
                                       const std::vector<RouteChoice>& last, RouteSearch& search) {
  constexpr double kReachM = 60;
  constexpr double kLongestM = 4000;
  // The map may lack the road that was driven.
  constexpr double kBreakCost = 12;
  const std::vector<RouteSearch::Spot> spots = search.spots_near(fix.position, kReachM);
  const auto best = std::min_element(last.begin(), last.end(),
                                     [](const auto& a, const auto& b) { return a.cost < b.cost; });
  std::vector<RouteChoice> choices;
  choices.reserve(spots.size());
  for (const RouteSearch::Spot& spot : spots)
    choices.push_back(
        {spot, last.empty() ? 0 : best->cost + kBreakCost, static_cast<std::size_t>(best - last.begin())});
  for (std::size_t i = 0; i < last.size() && !spots.empty(); ++i) {
    std::vector<RouteSearch::Route> routes =
        search.routes(last[i].spot, spots, std::min(2 * straight_m + 150, kLongestM));
    for (std::size_t k = 0; k < spots.size(); ++k) {
      const double cost = last[i].cost + std::abs(routes[k].cost_m - straight_m) / (10 + 0.1 * straight_m);
      if (!routes[k].corners.empty() && cost < choices[k].cost)
        choices[k] = {spots[k], cost, i, std::move(routes[k])};
    }
  }
  for (RouteChoice& choice : choices) choice.cost += 0.5 * square(choice.spot.distance_m / kFixToRoadSigmaM);
  return choices;
}

// At an even speed. Midway it is least sure how far the vehicle had come.
void lay_rows(std::vector<Estimate>& rows, std::int64_t from_ns, std::int64_t to_ns,
              const RouteChoice& choice) {
  const auto& corners = choice.route.corners;
  std::vector<double> along_m{0};
  for (std::size_t i = 1; i < corners.size(); ++i)
    along_m.push_back(along_m.back() + enu_offset(corners[i - 1].first, corners[i].first).norm() + 1e-9);
  auto row = std::partition_point(rows.begin(), rows.end(),
                                  [&](const Estimate& one) { return one.timestamp_ns < from_ns; });
  for (; row != rows.end() && row->timestamp_ns <= to_ns; ++row) {
    const double share =
        static_cast<double>(row->timestamp_ns - from_ns) / static_cast<double>(to_ns - from_ns);
    const std::size_t next =
        std::lower_bound(along_m.begin() + 1, along_m.end() - 1, share * along_m.back()) - along_m.begin();
    const Vector3d span = enu_offset(corners[next - 1].first, corners[next].first);
    Geodetic place = moved(corners[next - 1].first, span * (share * along_m.back() - along_m[next - 1]) /
                                                        (along_m[next] - along_m[next - 1]));
    place.altitude_m = row->position.value_or(place).altitude_m;
    *row = {row->timestamp_ns,
            place,
            yaw_rotation(angle_of(span.head<2>())),
            along_m.back() / to_seconds(to_ns - from_ns),
            std::max(kFixToRoadSigmaM, choice.spot.distance_m) + share * (1 - share) * along_m.back(),
            corners[next].second,
            Status::kTracking};
  }
}

}  // namespace

void lay_on_roads(std::vector<Estimate>& rows, const std::vector<GnssFix>& fixes, RoadSource& roads) {
  RouteSearch search(roads);
  std::vector<std::vector<RouteChoice>> chain(1);
  for (std::size_t i = 0; i < fixes.size(); ++i) {
    const double straight_m =
        enu_offset(fixes[i == 0 ? 0 : i - 1].position, fixes[i].position).head<2>().norm();
    chain.push_back(route_choices(fixes[i], straight_m, chain.back(), search));
  }
  std::optional<std::size_t> chosen;
  for (std::size_t i = fixes.size(); i > 1; --i) {
    if (chain[i].empty()) {
      chosen.reset();
      continue;
    }
    const RouteChoice& choice =
        chosen ? chain[i][*chosen]
               : *std::min_element(chain[i].begin(), chain[i].end(),
                                   [](const auto& a, const auto& b) { return a.cost < b.cost; });
    if (!choice.route.corners.empty())
      lay_rows(rows, fixes[i - 2].timestamp_ns, fixes[i - 1].timestamp_ns, choice);
    chosen = choice.before;
  }
}

}  // namespace wayfix
