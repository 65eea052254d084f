#pragma once

#include <optional>

#include "core/geometry/rotation.hpp"
#include "core/tracking/pyramid.hpp"

namespace wayfix {

struct FlowGuess {
  Vector2d from;
  Vector2d to;
  /// How the surroundings of `from` stretch on their way to `to`.
  Matrix2d warp = Matrix2d::Identity();
  /// The search starts on this level: it reaches about three of that level's pixels from the guess.
  int level = 0;
  double least_correlation = 0.85;
};

struct Flow {
  Vector2d to;
  double correlation = 0;
};

/// Pyramidal optical flow of one point. Empty unless the patches look alike, and the way back ends where
/// it began.
std::optional<Flow> follow_point(const Pyramid& from, const Pyramid& to, const FlowGuess& guess);

/// Of several guesses, the one around which the patch at `from` matches best on a coarse level.
std::optional<Vector2d> best_guess(const Pyramid& from_image, const Pyramid& to_image, const Vector2d& from,
                                   const std::vector<Vector2d>& guesses, int level);

}  // namespace wayfix
