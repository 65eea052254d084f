#pragma once

#include <map>
#include <memory>
#include <vector>

#include "wayfix/roads.hpp"

namespace wayfix {

inline constexpr double kTileDeg = 0.01;

TileId tile_of(double latitude_deg, double longitude_deg);

/// The tiles that come within `radius_m` of a place, across the date line too.
std::vector<TileId> tiles_around(const Geodetic& centre, double radius_m);

/// Cuts a road into the stretches that pass through each tile, and adds them there.
void add_to_tiles(const Road& road, std::map<TileId, std::vector<Road>>& tiles);

/// Roads held in memory, on top of those of another source where there is one.
class TiledRoads : public RoadSource {
 public:
  explicit TiledRoads(const std::vector<Road>& roads, std::shared_ptr<RoadSource> below = nullptr);
  void add(const std::vector<Road>& roads);
  std::vector<Road> roads(TileId tile) override;
  void prefetch(TileId tile) override;

 private:
  std::map<TileId, std::vector<Road>> tiles_;
  std::shared_ptr<RoadSource> below_;
};

}  // namespace wayfix
