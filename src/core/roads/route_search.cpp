#include "core/roads/route_search.hpp"

#include <algorithm>
#include <queue>
#include "core/roads/tiles.hpp"

namespace wayfix {
namespace {

struct RouteSearchParameters {
  /// Enough for both carriageways and the ramps of a junction.
  std::size_t most_spots = 10;
  /// Maps are wrong about one-way streets now and then, so the wrong way is only dear.
  double wrong_way_factor = 3;
  /// Once one end is reached, the others are sought as far as a drive round a block.
  double detour_m = 400;
};
constexpr RouteSearchParameters kRouteSearch;

}  // namespace

void RouteSearch::load(const Geodetic& place, double reach_m) {
  for (const TileId tile : tiles_around(place, reach_m)) {
    if (tiles_.contains(tile)) continue;
    for (const Road& road : tiles_[tile] = source_.roads(tile)) {
      for (std::size_t i = 0; i < road.nodes.size(); ++i) {
        Node& node = nodes_[road.nodes[i].id];
        node.place = {road.nodes[i].latitude_deg, road.nodes[i].longitude_deg, 0};
        if (i > 0) node.links[road.nodes[i - 1].id] = {road.way_id, road.one_way};
        if (i + 1 < road.nodes.size()) node.links[road.nodes[i + 1].id] = {road.way_id, false};
      }
    }
  }
}

std::vector<RouteSearch::Spot> RouteSearch::spots_near(const Geodetic& place, double reach_m) {
  load(place, reach_m);
  std::vector<Spot> spots;
  for (const TileId tile : tiles_around(place, reach_m)) {
    for (const Road& road : tiles_[tile]) {
      for (std::size_t i = 1; i < road.nodes.size(); ++i) {
        const Geodetic& from = nodes_[road.nodes[i - 1].id].place;
        const Vector2d span = enu_offset(from, nodes_[road.nodes[i].id].place).head<2>();
        const Vector2d offset = enu_offset(from, place).head<2>();
        const Vector2d foot = span * std::clamp(offset.dot(span) / (span.squaredNorm() + 1e-9), 0.0, 1.0);
        if ((offset - foot).norm() < reach_m)
          spots.push_back({road.nodes[i - 1].id, road.nodes[i].id, road.way_id,
                           moved(from, {foot.x(), foot.y(), 0}), (offset - foot).norm()});
      }
    }
  }
  std::stable_sort(spots.begin(), spots.end(),
                   [](const Spot& a, const Spot& b) { return a.distance_m < b.distance_m; });
  spots.resize(std::min(spots.size(), kRouteSearch.most_spots));
  return spots;
}

double RouteSearch::cost(std::int64_t from, std::int64_t to, const Geodetic& a, const Geodetic& b) const {
  return enu_offset(a, b).norm() *
         (nodes_.at(from).links.at(to).is_wrong_way ? kRouteSearch.wrong_way_factor : 1);
}

std::vector<RouteSearch::Route> RouteSearch::routes(const Spot& start, const std::vector<Spot>& ends,
                                                    double longest_m) {
  if (ends.empty()) return {};
  // A node that is its own predecessor is reached from the start directly.
  std::map<std::int64_t, std::pair<double, std::int64_t>> reached;
  using Entry = std::tuple<double, double, std::int64_t, std::int64_t>;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
  const auto offer = [&](double cost_m, std::int64_t id, std::int64_t before) {
    open.emplace(cost_m + enu_offset(nodes_[id].place, ends.front().place).norm(), cost_m, id, before);
  };
  for (const auto& [from, to] : {std::pair(start.from, start.to), std::pair(start.to, start.from)})
    offer(cost(from, to, start.place, nodes_[to].place), to, to);
  for (double limit_m = longest_m; !open.empty() && std::get<0>(open.top()) < limit_m;) {
    const auto [bound_m, cost_m, id, before] = open.top();
    open.pop();
    if (!reached.try_emplace(id, cost_m, before).second) continue;
    if (id == ends.front().from) limit_m = std::min(limit_m, bound_m + kRouteSearch.detour_m);
    load(nodes_[id].place, 0);
    for (const auto& [next, link] : nodes_[id].links)
      offer(cost_m + cost(id, next, nodes_[id].place, nodes_[next].place), next, id);
  }

  std::vector<Route> found;
  for (const Spot& end : ends) {
    Route& best = found.emplace_back(Route{{}, longest_m});
    if (end.from == start.from && end.to == start.to) {
      best = {{{start.place, start.way_id}, {end.place, end.way_id}},
              enu_offset(start.place, end.place).norm()};
      continue;
    }
    for (auto [id, beyond] : {std::pair(end.from, end.to), std::pair(end.to, end.from)}) {
      const double cost_m = reached.contains(id)
                                ? reached[id].first + cost(id, beyond, nodes_[id].place, end.place)
                                : longest_m;
      if (cost_m >= best.cost_m) continue;
      best = {{{end.place, end.way_id}}, cost_m};
      for (; reached[id].second != id; id = reached[id].second)
        best.corners.emplace_back(nodes_[id].place, nodes_[id].links[reached[id].second].way_id);
      best.corners.insert(best.corners.end(),
                          {{nodes_[id].place, start.way_id}, {start.place, start.way_id}});
      std::reverse(best.corners.begin(), best.corners.end());
    }
  }
  return found;
}

}  // namespace wayfix
