#include "core/road_view/upright_finder.hpp"

#include <algorithm>

namespace wayfix {
namespace {

/// A side's merit is the logarithm of the speed that it shows, and these. They were chosen on 32 real clips.
struct UprightParameters {
  /// In heights a second: what any side shows by chance.
  double chance_speed = 0.4;
  /// For a lane that is seen all the time.
  double lane_merit = 1;
  /// For a side that has none of the picture's light. At night the road is the brighter, which counts for
  /// nothing.
  double dark_merit = 2;
  /// Nearly all video is upright.
  double upright_merit = 0.5;
  /// The best side must lead by this.
  double lead = 0.6;
  /// A bonnet that mirrors the street shows a slow road upside down, with less merit than this.
  double least_to_turn = 2;
  /// A speed is first measured after a fraction of this time.
  double shortest_s = 1.5;
};
constexpr UprightParameters kUpright;

// The direction in the picture that so many clockwise quarter turns bring to the bottom.
Vector3d down_of(int quarter_turns) {
  return {std::sin(quarter_turns * kPi / 2), std::cos(quarter_turns * kPi / 2), 0};
}

}  // namespace

void UprightFinder::look(const FeatureTracker& tracker, double interval_s) {
  looked_s_ += interval_s;
  const GreyImage& image = tracker.image()->level(tracker.image()->top_level());
  for (int y = 0; y < image.height(); ++y) {
    for (int x = 0; x < image.width(); ++x) {
      sides_[2 * y < image.height() ? 2 : 0].grey += image.row(y)[x];
      sides_[2 * x < image.width() ? 3 : 1].grey += image.row(y)[x];
    }
  }
  for (int i = 0; i < 4; ++i) {
    Side& side = sides_[i];
    side.view.look(tracker, interval_s, down_of(i));
    if (const std::optional<RoadSpeed>& speed = side.view.speed())
      side.heights += std::abs(speed->heights_per_s) * interval_s;
    if (side.view.lane().width()) side.lane_s += interval_s;
  }
}

double UprightFinder::merit(int side) const {
  const Side& own = sides_[side];
  const double darker = 1 - 2 * own.grey / (own.grey + sides_[(side + 2) % 4].grey + 1);
  return std::log(own.heights / looked_s_ + kUpright.chance_speed) +
         kUpright.lane_merit * own.lane_s / looked_s_ + kUpright.dark_merit * std::max(0.0, darker) +
         (side == 0 ? kUpright.upright_merit : 0);
}

std::optional<int> UprightFinder::quarter_turns() const {
  if (looked_s_ < kUpright.shortest_s) return std::nullopt;
  std::array order{0, 1, 2, 3};
  std::sort(order.begin(), order.end(), [&](int a, int b) { return merit(a) > merit(b); });
  // Brightness alone, as of a parked car's picture, is not enough.
  const bool has_moved = sides_[order[0]].heights > 2 * kUpright.chance_speed * looked_s_ &&
                         (order[0] == 0 || merit(order[0]) > kUpright.least_to_turn);
  return has_moved && merit(order[0]) > merit(order[1]) + kUpright.lead ? std::optional(order[0])
                                                                        : std::nullopt;
}

}  // namespace wayfix
