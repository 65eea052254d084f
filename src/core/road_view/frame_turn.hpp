#pragma once

#include <optional>
#include <vector>

#include "core/road_view/picture_lines.hpp"

namespace wayfix {

/// What the tracks say of the motion from one frame to the next.
struct FrameTurn {
  /// The camera's rotation vector about its own axes, and its variance about the worst of them.
  Vector3d turn = Vector3d::Zero();
  double variance = 0;
  /// The tracks' flows without that rotation, where they are long enough to have a direction.
  std::vector<PictureLine> flows;
  /// Shares of the tracks that stream away from the vanishing point, and towards it.
  double outwards = 0;
  double inwards = 0;
};

/// A vehicle moves towards its vanishing point, so only the rotation is unknown:
///
///     flow = flow of the rotation + (ray - vanishing point) * stride / depth
///
/// With the last term taken as noise along its known direction, this is linear, and holds for traffic that
/// drives the same way too. `expected` is a weak prior, and the result where there are no tracks.
FrameTurn measure_turn(const std::vector<TrackFlow>& flows, const Vector2d& vanishing,
                       const Vector3d& expected, double interval_s, double focal_px);

}  // namespace wayfix
