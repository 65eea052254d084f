#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "wayfix/geodetic.hpp"

namespace wayfix {

/// A cell of 0.01 by 0.01 degrees: floor(100 * longitude), floor(100 * latitude).
struct TileId {
  int x = 0;
  int y = 0;
  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 mistakes the generated comparison with 0.
  auto operator<=>(const TileId&) const = default;
};

enum class RoadKind : std::uint8_t { kMotorway, kMain, kStreet, kService };
enum class DrivingSide : std::uint8_t { kByCountry, kRight, kLeft };

struct RoadNode {
  /// Roads are connected where they share an id.
  std::int64_t id = 0;
  double latitude_deg = 0;
  double longitude_deg = 0;
};

/// What the tags say of the lanes that go one way. Left and right are as their drivers see them.
struct RoadLanes {
  /// 0 where unknown.
  std::uint8_t count = 0;
  /// The lanes at each side that do not go straight on, from `turn:lanes`.
  std::uint8_t ending_left = 0;
  std::uint8_t ending_right = 0;
  /// The way is drawn this many lanes to the right of their left edge, from `placement`.
  std::optional<float> placement = std::nullopt;
};

/// A turn from a way, at one of its nodes, that is forbidden or is the only one allowed.
struct TurnRestriction {
  std::int64_t via_node_id = 0;
  std::int64_t to_way_id = 0;
  bool is_only = false;
};

/// Something that is built into a road, and jolts a vehicle.
struct RoadFeature {
  enum class Kind : std::uint8_t { kTrafficCalming, kLevelCrossing, kBridgeJoint };
  std::int64_t node_id = 0;
  Kind kind = Kind::kTrafficCalming;
};

/// An OpenStreetMap way that cars use, or a stretch of one.
struct Road {
  std::int64_t way_id = 0;
  std::vector<RoadNode> nodes;
  RoadKind kind = RoadKind::kStreet;
  /// Traffic moves in the order of `nodes` only.
  bool one_way = false;
  bool tunnel = false;
  /// Above 0 on a bridge, below 0 under the ground.
  std::int8_t layer = 0;
  /// Of both directions together; 0 where unknown.
  std::uint8_t lanes = 0;
  DrivingSide side = DrivingSide::kByCountry;
  /// 0 where unknown.
  float width_m = 0;
  /// Its `name` and `ref` tags, in UTF-8; empty where it has none.
  std::string name = {};
  std::string ref = {};
  /// Those that go in the order of `nodes`, those that go against it, and those in the middle that both may
  /// use.
  RoadLanes forward = {};
  RoadLanes backward = {};
  std::uint8_t lanes_both_ways = 0;
  /// Closed to ordinary cars.
  bool is_restricted = false;
  /// `nodes` run against the order in which the way is drawn, as for `oneway=-1`.
  bool is_reversed = false;
  /// These two are of the whole way.
  std::vector<TurnRestriction> turn_restrictions = {};
  std::vector<RoadFeature> features = {};
};

/// Where a Localizer gets the roads around the vehicle. It is called from one thread at a time.
class RoadSource {
 public:
  virtual ~RoadSource() = default;
  /// Every stretch of road that passes through the tile. A stretch may be given for several tiles.
  virtual std::vector<Road> roads(TileId tile) = 0;
  /// A hint that the tile will soon be asked for.
  virtual void prefetch(TileId /*tile*/) {}
};

}  // namespace wayfix
