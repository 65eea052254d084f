#pragma once

#include "pipeline/places/rough_scene.hpp"
#include "pipeline/places/rough_views.hpp"

namespace wayfix {

struct PlacedScene {
  /// Of the query. Its covariance is what the photos' stated errors and the pictures leave.
  PoseFix fix;
  /// How many of the photos' matches fit.
  std::size_t sights = 0;
};

/// Lays a scene onto its photos' stated poses, and adjusts it. Empty if it does not fit them. A stated
/// heading may be the course of a camera that was mounted askew; `may_be_askew` allows for that.
std::optional<PlacedScene> place_scene(const ImageFeatures& query, const RoughScene& scene, RoughPoses poses,
                                       bool may_be_askew);

}  // namespace wayfix
