#pragma once

#include <array>

#include "core/road_view/road_view.hpp"

namespace wayfix {

/// Finds on which side of a picture the road is, by viewing each side from above as if it were. Walls and
/// trees slide by too, but the road does so fastest, has a lane on it, and by day is darker than the sky.
class UprightFinder {
 public:
  /// Takes the tracker's current image, `interval_s` after the last.
  void look(const FeatureTracker& tracker, double interval_s);

  /// The clockwise quarter turns that stand the picture upright; empty while no side is clearly the road's.
  [[nodiscard]] std::optional<int> quarter_turns() const;
  /// Of the side that these turns bring to the bottom.
  [[nodiscard]] const RoadView& view(int quarter_turns) const { return sides_.at(quarter_turns).view; }

 private:
  /// Sums over time.
  struct Side {
    RoadView view;
    double heights = 0;
    double lane_s = 0;
    double grey = 0;
  };

  [[nodiscard]] double merit(int side) const;

  std::array<Side, 4> sides_;
  double looked_s_ = 0;
};

}  // namespace wayfix
