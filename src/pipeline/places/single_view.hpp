#pragma once

#include "pipeline/places/rough_views.hpp"

namespace wayfix {

/// What one matching view tells. `T_view_query` has a translation of unit length, and `points` are in the
/// view's frame and that unit. The direction is measured. The distance comes from the road below a panorama
/// if that is among the points; else it is the hint's, with a variance so large that the drive's own motion
/// must find it from successive bearings.
std::optional<PoseFix> locate_by_one(const View& view, const Pose& T_view_query,
                                     const std::vector<Vector3d>& points,
                                     const std::optional<PlaceHint>& hint);

}  // namespace wayfix
