#pragma once

#include <optional>

#include "core/tracking/feature_tracker.hpp"
#include "core/tracking/two_view.hpp"

namespace wayfix {

/// What the tracks alone say of the motion since the last keyframe.
struct KeyframeView {
  int tracks = 0;
  /// The share of them that have not moved.
  double still_share = 0;
  /// The share that stream outwards, as when the camera moves ahead.
  double streaming_share = 0;
  /// From RANSAC, with a translation of unit length; empty with too few tracks.
  std::optional<Pose> T_now_key;
  /// The median flow that the rotation does not explain.
  double parallax_px = 0;
  /// The length of the translation by the tracks of known depth, and by a street's usual depths.
  std::optional<double> distance_m;
  double usual_distance_m = 0;
};

/// Also ends the tracks that RANSAC rejects.
KeyframeView view_since_keyframe(FeatureTracker& tracker, const MotionGuess& guess);

/// At rest, whatever moves is traffic.
void drop_moving_tracks(std::vector<Track>& tracks);

}  // namespace wayfix
