#pragma once

#include <array>
#include <deque>
#include <memory>
#include <set>
#include <unordered_map>
#include <vector>

#include "core/geometry/earth.hpp"
#include "core/roads/index_lists.hpp"
#include "core/roads/lanes.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// A straight piece of road in one direction of travel. It is a value, so it outlives its tile.
struct RoadSegment {
  std::int64_t way_id = 0;
  std::int64_t from_node = 0;
  std::int64_t to_node = 0;
  Geodetic start;
  /// A unit vector, east and north.
  Vector2d direction = Vector2d::UnitX();
  double length_m = 0;
  LaneLayout lane;
  bool wrong_way = false;
  bool tunnel = false;
  bool off_ground = false;
  bool service = false;
  bool restricted = false;
  Carriageway carriageway = {};
  /// It runs in the order in which its way is drawn.
  bool is_forward = true;

  /// Metres along the segment from its start, and to its left.
  [[nodiscard]] Vector2d locate(const Geodetic& place) const;
  [[nodiscard]] double distance_to(const Geodetic& place) const;
  [[nodiscard]] Geodetic place_at(double along_m) const;
  [[nodiscard]] bool is_same(const RoadSegment& other) const {
    return way_id == other.way_id && from_node == other.from_node && to_node == other.to_node;
  }
};

/// The roads around the vehicle, as a directed graph with a spatial index.
/// Pointers to segments hold until the next `cover`.
class RoadNetwork {
 public:
  explicit RoadNetwork(std::shared_ptr<RoadSource> source) : source_(std::move(source)) {}

  [[nodiscard]] bool has_source() const { return source_ != nullptr; }
  [[nodiscard]] const std::deque<RoadSegment>& segments() const { return segments_; }

  /// Makes sure that the roads within `radius_m` are held; others may be let go.
  void cover(const Geodetic& centre, double radius_m);
  /// Adds the tile of a place to those that are held, and lets none go.
  void load(const Geodetic& place);

  /// The one that is held of a segment; null if it is not.
  [[nodiscard]] const RoadSegment* find(const RoadSegment& segment) const;

  /// The name of a way that is held, or else its ref; empty where it has neither.
  [[nodiscard]] std::string name_of(std::int64_t way_id) const;
  /// Its name and its ref.
  [[nodiscard]] std::pair<std::string, std::string> names_of(std::int64_t way_id) const;
  /// Whether a restriction forbids the turn from one segment's way onto another's, which follows it closely.
  [[nodiscard]] bool forbids_turn(const RoadSegment& from, const RoadSegment& to) const;

  /// Tells the source where the vehicle is heading.
  void look_ahead(const Geodetic& place, const Vector2d& velocity_enu);

  [[nodiscard]] std::vector<const RoadSegment*> near(const Geodetic& place, double radius_m) const;

  /// `from`, its reverse (a U-turn), and the segments that begin within `range_m` of driving from its end.
  [[nodiscard]] std::vector<const RoadSegment*> reachable(const RoadSegment& from, double range_m) const;

  /// The indices in `segments` of those that begin at a node. They hold until the next tile is loaded.
  [[nodiscard]] std::span<const int> leaving(std::int64_t node) const { return leaving_.of(node); }

 private:
  /// Adds a segment and then its reverse, each like one of `ways`.
  void add(const std::array<RoadSegment, 2>& ways, const RoadNode& from, const RoadNode& to);
  void load(TileId tile);
  void mark_branches(int first);
  void mark_branch(int first, Carriageway::Branch branch);
  [[nodiscard]] Vector2d on_grid(const Geodetic& place) const;

  std::shared_ptr<RoadSource> source_;
  std::set<TileId> tiles_;
  Geodetic origin_;
  std::deque<RoadSegment> segments_;
  /// These two are by way.
  std::unordered_map<std::int64_t, std::pair<std::string, std::string>> names_;
  std::unordered_map<std::int64_t, std::vector<TurnRestriction>> restrictions_;
  IndexLists leaving_;
  /// Only the first of each pair of segments is listed.
  IndexLists cells_;
};

}  // namespace wayfix
