#include "pipeline/fleet/way_shapes.hpp"

#include <algorithm>

#include "core/roads/tiles.hpp"

namespace wayfix {
namespace {

using Link = std::pair<std::int64_t, std::int64_t>;

// Takes from `links` the longest walk that begins at a node, with any loops on it (Hierholzer, 1873).
std::vector<std::int64_t> take_walk(std::set<Link>& links, std::int64_t first) {
  std::vector<std::int64_t> walk;
  for (std::vector<std::int64_t> open{first}; !open.empty();) {
    const auto next = links.lower_bound({open.back(), INT64_MIN});
    if (next != links.end() && next->first == open.back()) {
      open.push_back(next->second);
      links.erase(next);
    } else {
      walk.push_back(open.back());
      open.pop_back();
    }
  }
  std::reverse(walk.begin(), walk.end());
  return walk;
}

std::vector<Polyline> lines_of(const std::vector<Road>& stretches) {
  std::set<Link> links;
  std::map<std::int64_t, Geodetic> places;
  for (const Road& road : stretches) {
    for (std::size_t i = 0; i < road.nodes.size(); ++i) {
      places[road.nodes[i].id] = {road.nodes[i].latitude_deg, road.nodes[i].longitude_deg, 0};
      if (i > 0)
        links.emplace(road.nodes[road.is_reversed ? i : i - 1].id,
                      road.nodes[road.is_reversed ? i - 1 : i].id);
    }
  }
  std::vector<Polyline> lines;
  while (!links.empty()) {
    // A walk begins where more links leave than arrive, and a ring anywhere.
    std::map<std::int64_t, int> excess;
    for (const auto& [from, to] : links) {
      ++excess[from];
      --excess[to];
    }
    Polyline& line = lines.emplace_back();
    for (const std::int64_t node : take_walk(
             links,
             std::ranges::max_element(excess, {}, [](const auto& entry) { return entry.second; })->first))
      line.push_back(places.at(node));
  }
  return lines;
}

}  // namespace

void WayShapes::load(TileId tile) {
  if (!loaded_.insert(tile).second) return;
  for (Road& road : roads_.roads(tile)) stretches_[road.way_id].push_back(std::move(road));
}

WayShape WayShapes::of(std::int64_t way_id, const Geodetic& near) {
  constexpr double kMatchedWithinM = 100;
  for (const TileId tile : tiles_around(near, kMatchedWithinM)) load(tile);
  const std::vector<Road>& stretches = stretches_[way_id];
  // A stretch ends just outside its tile, so the tile of each end has the next one.
  for (std::size_t i = 0; i < stretches.size(); ++i) {  // NOLINT(modernize-loop-convert): it grows.
    if (stretches[i].nodes.empty()) continue;
    for (const RoadNode end : {stretches[i].nodes.front(), stretches[i].nodes.back()})
      load(tile_of(end.latitude_deg, end.longitude_deg));
  }
  return stretches.empty() ? WayShape() : WayShape{stretches[0].name, stretches[0].ref, lines_of(stretches)};
}

}  // namespace wayfix
