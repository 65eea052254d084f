#pragma once

#include <map>
#include <set>
#include <string>

#include "io/support/polyline.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

struct WayShape {
  std::string name;
  std::string ref;
  /// In the order of its nodes. A way that the map has clipped may be in several.
  std::vector<Polyline> lines;
};

/// Puts whole ways together from the stretches that tiles hold of them.
class WayShapes {
 public:
  explicit WayShapes(RoadSource& roads) : roads_(roads) {}

  /// Of a way that passes near a place; it has no lines if none does.
  WayShape of(std::int64_t way_id, const Geodetic& near);

 private:
  void load(TileId tile);

  RoadSource& roads_;
  std::set<TileId> loaded_;
  std::map<std::int64_t, std::vector<Road>> stretches_;
};

}  // namespace wayfix
