#pragma once

#include <map>
#include <set>
#include <vector>
#include "core/geometry/earth.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// Shortest ways between places on the roads, which are loaded as they are needed.
class RouteSearch {
 public:
  explicit RouteSearch(RoadSource& source) : source_(source) {}

  /// A place between two neighbouring nodes of a way.
  struct Spot {
    std::int64_t from = 0;
    std::int64_t to = 0;
    std::int64_t way_id = 0;
    Geodetic place;
    /// From the place that was asked for.
    double distance_m = 0;
  };
  /// Each corner with the way that leads to it. Empty where there is no route.
  struct Route {
    std::vector<std::pair<Geodetic, std::int64_t>> corners;
    /// Its length, with the wrong way up a one-way street counted several times.
    double cost_m = 0;
  };

  /// The nearest few within reach, nearest first.
  std::vector<Spot> spots_near(const Geodetic& place, double reach_m);
  /// One for each of `ends`, which lie near one another, by A*. Those much longer than the shortest are not
  /// found.
  std::vector<Route> routes(const Spot& start, const std::vector<Spot>& ends, double longest_m);

 private:
  struct Link {
    std::int64_t way_id = 0;
    bool is_wrong_way = false;
  };
  struct Node {
    Geodetic place;
    std::map<std::int64_t, Link> links;
  };

  void load(const Geodetic& place, double reach_m);
  /// Of going from `a` to `b`, both on the link that leads from one node to the other.
  [[nodiscard]] double cost(std::int64_t from, std::int64_t to, const Geodetic& a, const Geodetic& b) const;

  RoadSource& source_;
  std::map<TileId, std::vector<Road>> tiles_;
  std::map<std::int64_t, Node> nodes_;
};

}  // namespace wayfix
