#pragma once

#include <vector>

#include "core/tracking/feature_tracker.hpp"

namespace wayfix {

/// A short piece of a straight line, in rays.
struct PictureLine {
  Vector2d at;
  /// Of unit length.
  Vector2d along;
  /// Up to 1, for a clear edge.
  double weight = 1;
};

/// The straight edges of a picture, one for each small cell that has one, by the structure tensor.
std::vector<PictureLine> find_edges(const Pyramid& image, const Camera& camera);

}  // namespace wayfix
