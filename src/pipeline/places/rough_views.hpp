#pragma once

#include "pipeline/places/located.hpp"
#include "pipeline/places/view.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// Roughly where the camera is.
struct PlaceHint {
  Geodetic position;
  double radius_m = 0;
};

/// The sigma of an altitude that is not stated.
inline constexpr double kUnknownAltitudeM = 100;

/// The two forms of the local bundle adjustment.
enum class RoughPoses {
  kFree,   ///< Each moves within its stated error.
  kFixed,  ///< They are taken as given.
};

/// Locates an image among photos that have a rough pose and no points: it reconstructs the scene that they
/// share with it, and lays that onto their poses. The fix's covariance is what their stated errors leave.
Located locate_among(const ImageFeatures& query, const std::vector<const View*>& photos, RoughPoses poses,
                     const std::optional<PlaceHint>& hint = std::nullopt);

}  // namespace wayfix
