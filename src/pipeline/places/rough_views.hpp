#pragma once

#include "pipeline/places/view.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// The two forms of the local bundle adjustment.
enum class RoughPoses {
  kFree,   ///< Each moves within its stated error.
  kFixed,  ///< They are taken as given.
};

/// Locates an image among photos that have a rough pose and no points: it reconstructs the scene that they
/// share with it, and lays that onto their poses. The fix's covariance is what their stated errors leave.
std::optional<PoseFix> locate_among(const ImageFeatures& query, const std::vector<const View*>& photos,
                                    RoughPoses poses);

}  // namespace wayfix
