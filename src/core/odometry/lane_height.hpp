#pragma once

#include <optional>
#include <vector>

#include "core/road_view/road_view.hpp"

namespace wayfix {

/// How far a height from a lane's width may be off, in its logarithm: lanes with paint on both sides are 3 to
/// 3.75 m wide.
inline constexpr double kLaneHeightSigma = 0.08;

/// Tells the camera's height from the width of its lane, which needs no focal length.
///
///     height = usual width of a lane / median of its width in heights
///
class LaneHeight {
 public:
  /// Returns true once, when the lane has been seen for long enough.
  bool follow(const RoadView& road, double interval_s);
  [[nodiscard]] const std::optional<double>& height_m() const { return height_m_; }
  /// The same, or until then what the lane has implied so far.
  [[nodiscard]] const std::optional<double>& guess_m() const { return guess_m_; }

 private:
  std::vector<double> heights_m_;
  double seen_s_ = 0;
  std::optional<double> height_m_;
  std::optional<double> guess_m_;
};

}  // namespace wayfix
