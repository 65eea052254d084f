#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "wayfix/calibration.hpp"

namespace wayfix {

/// One of COLMAP's camera models. Its parameters are the focal lengths, the centre, and the terms.
struct ColmapLens {
  std::string_view name;
  int focals;
  int terms;
  /// Gets a camera with all but its distortion. Gives nothing if wayfix can neither hold nor fit it.
  std::optional<Camera> (*with_terms)(Camera, const std::vector<double>&);
};

/// By COLMAP's own numbers.
std::span<const ColmapLens> colmap_lenses();

}  // namespace wayfix
