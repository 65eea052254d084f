#pragma once

#include <vector>

#include "core/roads/road_network.hpp"

namespace wayfix {

/// The roads around a place in the two forms that a search by shape needs: as a graph of closely spaced
/// points, and as the distance from anywhere to the nearest road. Coordinates are metres east and north.
class RoadRaster {
 public:
  static constexpr double kSpacingM = 5;
  /// Distances are cut off here, so that a stretch missing from the map costs little.
  static constexpr double kFarM = 10;

  struct Point {
    Vector2d at;
    Vector2d direction;
    /// The points that traffic may reach next.
    std::vector<int> next;
  };

  RoadRaster(const RoadNetwork& network, const Geodetic& centre, double radius_m);

  [[nodiscard]] const std::vector<Point>& points() const { return points_; }
  [[nodiscard]] double distance(const Vector2d& at) const;

 private:
  void stamp(const Vector2d& from, const Vector2d& direction, double length_m);

  double radius_m_;
  int side_;
  std::vector<float> distances_;
  std::vector<Point> points_;
};

}  // namespace wayfix
