#pragma once

#include <optional>
#include <vector>

#include "core/fusion/relocalisation/road_raster.hpp"

namespace wayfix {

/// Lays a path onto the map: map = offset + scale * turned(path, yaw).
struct Placement {
  Vector2d offset = Vector2d::Zero();
  double yaw = 0;
  double scale = 1;

  [[nodiscard]] Vector2d operator()(const Vector2d& point) const {
    return offset + scale * turned(point, yaw);
  }
};

struct ShapeQuery {
  /// Dead reckoning, oldest first, in any frame with z up.
  std::vector<Vector2d> path;
  /// The point of the path's frame that is thought to lie at the raster's centre, and how surely.
  Vector2d hint = Vector2d::Zero();
  double hint_sigma_m = 0;
  /// How far the path's frame may be turned from east-north, and its lengths from metres.
  double yaw_sigma = 10;
  double scale_sigma = 0.02;
};

/// Where on the roads a path was driven; empty unless one place clearly fits better than every other.
/// A Fréchet test on the road graph proposes places, chamfer matching refines them, and they are ranked by a
/// fit that lets the path drift. `rivals` holds the best places of the last search, and gets those of this
/// one: the test passes over the true place now and then, and a look-alike must not win by that.
std::optional<Placement> search_by_shape(const ShapeQuery& query, const RoadRaster& roads,
                                         std::vector<Placement>& rivals);

}  // namespace wayfix
