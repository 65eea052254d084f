#pragma once

#include "pipeline/places/located.hpp"
#include "pipeline/places/view.hpp"

namespace wayfix {

/// No surveyed view gives a fix from farther.
inline constexpr double kFarthestViewM = 30;

/// Where a camera is relative to a surveyed view.
struct ViewMatch {
  Pose T_view_cam;
  /// Those of the view's features that have a point, and fit.
  std::vector<Match> inliers;
};

/// Empty unless enough of the view's points agree.
std::optional<ViewMatch> match_to_view(const ImageFeatures& query, const View& view);

/// Locates an image among surveyed views, the likeliest first: by one or two of them where their points are
/// enough, and else by all that they share with it.
Located locate_among_surveyed(const ImageFeatures& query, const std::vector<const View*>& views);

}  // namespace wayfix
