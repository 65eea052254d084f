#include "core/roads/tiles.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/geometry/earth.hpp"

namespace wayfix {
namespace {

constexpr int kTilesRoundEarth = 36000;

int tile_index(double degrees) {
  return static_cast<int>(std::floor(degrees / kTileDeg));
}

int wrap_tile_x(int x) {
  return ((x + kTilesRoundEarth / 2) % kTilesRoundEarth + kTilesRoundEarth) % kTilesRoundEarth -
         kTilesRoundEarth / 2;
}

// Sampled ten times a tile: a corner that is only clipped may be missed, and a neighbour has it.
std::set<TileId> tiles_along(const RoadNode& a, const RoadNode& b) {
  const double east = std::remainder(b.longitude_deg - a.longitude_deg, 360.0);
  const double north = b.latitude_deg - a.latitude_deg;
  const int steps = 1 + static_cast<int>(10 * std::max(std::abs(east), std::abs(north)) / kTileDeg);
  std::set<TileId> tiles;
  for (int i = 0; i <= steps; ++i) {
    tiles.insert(tile_of(a.latitude_deg + north * i / steps, a.longitude_deg + east * i / steps));
  }
  return tiles;
}

}  // namespace

TileId tile_of(double latitude_deg, double longitude_deg) {
  return {wrap_tile_x(tile_index(longitude_deg)), tile_index(latitude_deg)};
}

std::vector<TileId> tiles_around(const Geodetic& centre, double radius_m) {
  constexpr double kMaxSpanDeg = 0.5;  // Tiles are slivers near a pole.
  const Vector2d scale = metres_per_degree(centre.latitude_deg);
  const double east = std::min(radius_m / scale.x(), kMaxSpanDeg);
  const double north = std::min(radius_m / scale.y(), kMaxSpanDeg);
  std::vector<TileId> tiles;
  for (int x = tile_index(centre.longitude_deg - east); x <= tile_index(centre.longitude_deg + east); ++x) {
    for (int y = tile_index(centre.latitude_deg - north); y <= tile_index(centre.latitude_deg + north); ++y) {
      tiles.push_back({wrap_tile_x(x), y});
    }
  }
  return tiles;
}

void add_to_tiles(const Road& road, std::map<TileId, std::vector<Road>>& tiles) {
  Road stretch = road;
  std::set<TileId> open;
  for (std::size_t i = 1; i < road.nodes.size(); ++i) {
    std::set<TileId> touched = tiles_along(road.nodes[i - 1], road.nodes[i]);
    for (const TileId& tile : touched) {
      std::vector<Road>& there = tiles[tile];
      if (!open.contains(tile)) {
        stretch.nodes = {road.nodes[i - 1]};
        there.push_back(stretch);
      }
      there.back().nodes.push_back(road.nodes[i]);
    }
    open = std::move(touched);
  }
}

TiledRoads::TiledRoads(const std::vector<Road>& roads, std::shared_ptr<RoadSource> below)
    : below_(std::move(below)) {
  add(roads);
}

void TiledRoads::add(const std::vector<Road>& roads) {
  for (const Road& road : roads) add_to_tiles(road, tiles_);
}

std::vector<Road> TiledRoads::roads(TileId tile) {
  std::vector<Road> roads = below_ ? below_->roads(tile) : std::vector<Road>();
  if (const auto found = tiles_.find(tile); found != tiles_.end())
    roads.insert(roads.end(), found->second.begin(), found->second.end());
  return roads;
}

void TiledRoads::prefetch(TileId tile) {
  if (below_) below_->prefetch(tile);
}

}  // namespace wayfix
