#pragma once

#include "wayfix/roads.hpp"

namespace wayfix {

/// Where across a road the cars of one direction drive, in metres left of the mapped line.
struct LaneLayout {
  double centre_m = 0;
  /// One standard deviation, from the choice of lane and the mapping of the line.
  double spread_m = 1;
  /// Within this of where the car has been driving, the road does not pull.
  double dead_zone_m = 0;
  /// The distance over which a car keeps its place across the road.
  double kept_for_m = 100;
};

/// `is_forward` says that the cars go in the order of the road's nodes.
LaneLayout lane_layout(const Road& road, bool is_forward = true);

/// What the map says of the lanes in one direction of travel. All of it may be wrong.
struct Carriageway {
  enum Branch : std::uint8_t { kNoBranch, kLeftBranch, kRightBranch };

  RoadKind kind = RoadKind::kStreet;
  bool one_way = false;
  bool keeps_left = false;
  bool side_is_tagged = false;
  /// The lanes that go our way, and all lanes; 0 where unknown.
  std::uint8_t own = 0;
  std::uint8_t total = 0;
  /// As RoadLanes'.
  std::uint8_t ending_left = 0;
  std::uint8_t ending_right = 0;
  /// Set over the first metres after a fork.
  Branch branch = kNoBranch;
  float lane_width_m = 0;
  /// How many lanes the road's middle is left of the mapped line, and the doubt in that.
  float shift = 0;
  float shift_sigma = 0;

  /// How many lanes' widths the middle of a lane is left of the mapped line, if `count` lanes go our way.
  [[nodiscard]] double lane_left_of_line(int count, int lane, bool left_hand) const;
  bool operator==(const Carriageway&) const = default;
};

Carriageway carriageway_of(const Road& road, bool is_forward);

}  // namespace wayfix
