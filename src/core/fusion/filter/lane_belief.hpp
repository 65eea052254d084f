#pragma once

#include <Eigen/Core>
#include <array>
#include <cmath>
#include <cstdint>
#include <optional>

namespace wayfix {

/// Wider carriageways are a few toll plazas.
inline constexpr int kMostLanes = 7;

/// One answer to "which lane".
struct LaneState {
  bool left_hand = false;
  /// The lanes that go our way.
  int count = 1;
  /// From 1 at their left. The nearest oncoming lane is 0 in right-hand traffic, and `count` + 1 in
  /// left-hand.
  int lane = 1;

  [[nodiscard]] constexpr bool is_oncoming() const { return lane < 1 || lane > count; }
  [[nodiscard]] constexpr bool is_possible() const {
    return count >= 1 && count <= kMostLanes && (!is_oncoming() || lane == (left_hand ? count + 1 : 0));
  }
  [[nodiscard]] constexpr int index() const {
    return (left_hand ? kPerSide : 0) + (count - 1) * (count + 2) / 2 + (is_oncoming() ? 0 : lane);
  }

  static constexpr int kPerSide = kMostLanes * (kMostLanes + 3) / 2;
};

/// All of them, by their index.
inline constexpr auto kLaneStates = [] {
  std::array<LaneState, 2 * LaneState::kPerSide> states{};
  for (const bool left_hand : {false, true}) {
    for (int count = 1; count <= kMostLanes; ++count) {
      for (int lane = 0; lane <= count + 1; ++lane) {
        if (const LaneState state{left_hand, count, lane}; state.is_possible()) states[state.index()] = state;
      }
    }
  }
  return states;
}();

/// A number for each LaneState.
using LaneOdds = Eigen::Array<float, kLaneStates.size(), 1>;

/// The probability of each lane, with the oncoming one at 0, and for each the likeliest count of lanes.
struct LaneVerdict {
  std::array<float, kMostLanes + 1> probabilities{};
  std::array<std::uint8_t, kMostLanes + 1> counts{};
};

/// While paint is followed, the map edges measure from the middle of one lane.
struct LaneAnchor {
  /// Of that middle, left of the mapped line.
  double left_m = 0;
  double sigma_m = 0;
  /// Driven since the paint was last seen.
  double unseen_m = 0;
  /// Of the last edge.
  std::int64_t way_id = 0;
};

/// What one hypothesis believes of the lane.
struct LaneBelief {
  /// Given the paint, the lane changes and the roads taken, but not the fixes. Zero before the first road.
  LaneOdds odds = LaneOdds::Zero();
  /// With the fixes.
  LaneVerdict verdict;
  std::optional<LaneAnchor> anchor;
  /// Driven with an anchor.
  double held_m = 0;
  /// Driven since the receiver was last held against a known lane.
  double unchecked_m = HUGE_VAL;
};

}  // namespace wayfix
