#include "core/roads/road_network.hpp"

#include <algorithm>
#include <map>
#include <optional>
#include <tuple>
#include <utility>

#include "core/roads/tiles.hpp"

namespace wayfix {
namespace {

struct NetworkParameters {
  /// The cells of the spatial index are about as large as the reach of a match.
  double cell_m = 40;
  /// The tiles behind the vehicle are let go once so many segments are held, which take 30 MB.
  std::size_t most_segments = 100'000;
  /// Or so many tiles, over which the index's flat grid is still true to a percent.
  std::size_t most_tiles = 200;
  /// Tiles are asked for this far ahead, which is about what a download takes.
  double prefetch_s = 45;
  /// The vehicle may have turned by then, so those around that place are asked for too.
  double prefetch_radius_m = 400;
  /// Two ways on that part more widely than this make a junction, and no fork.
  double fork_cosine = 0.75;
  /// A branch is marked as far as the two may still be taken for one another.
  double branch_m = 120;
  /// Segments may have no length, so they are counted too.
  int most_branch_segments = 30;
  /// A vehicle is matched to its new way within this distance of the junction.
  double turned_within_m = 40;
};
constexpr NetworkParameters kNetwork;

std::int64_t cell_index(double coordinate) {
  return static_cast<std::int64_t>(std::floor(coordinate));
}
std::int64_t cell_key(std::int64_t x, std::int64_t y) {
  return x * (std::int64_t{1} << 32) + y;
}
Geodetic place_of(const RoadNode& node) {
  return {node.latitude_deg, node.longitude_deg, 0};
}

// What all segments of a road in one direction share.
RoadSegment segment_of(const Road& road, bool is_forward) {
  return {road.way_id,
          0,
          0,
          {},
          Vector2d::UnitX(),
          0,
          lane_layout(road, is_forward),
          road.one_way && !is_forward,
          road.tunnel,
          road.tunnel || road.layer != 0,
          road.kind == RoadKind::kService,
          road.is_restricted,
          carriageway_of(road, is_forward),
          is_forward != road.is_reversed};
}

}  // namespace

Vector2d RoadSegment::locate(const Geodetic& place) const {
  const Vector2d offset = enu_offset(start, place).head<2>();
  return {direction.dot(offset), left_of(direction).dot(offset)};
}

double RoadSegment::distance_to(const Geodetic& place) const {
  const Vector2d at = locate(place);
  return Vector2d(at.x() - std::clamp(at.x(), 0.0, length_m), at.y()).norm();
}

Geodetic RoadSegment::place_at(double along_m) const {
  return moved(start, {direction.x() * along_m, direction.y() * along_m, 0});
}

Vector2d RoadNetwork::on_grid(const Geodetic& place) const {
  return enu_offset(origin_, place).head<2>() / kNetwork.cell_m;
}

void RoadNetwork::add(const std::array<RoadSegment, 2>& ways, const RoadNode& from, const RoadNode& to) {
  const int index = static_cast<int>(segments_.size());
  for (int back = 0; back < 2; ++back) {
    const RoadNode& start = back == 0 ? from : to;
    const RoadNode& end = back == 0 ? to : from;
    const Vector2d span = enu_offset(place_of(start), place_of(end)).head<2>();
    RoadSegment& segment = segments_.emplace_back(ways[back]);
    segment.from_node = start.id;
    segment.to_node = end.id;
    segment.start = place_of(start);
    segment.length_m = span.norm();
    // Two nodes in one place still connect their roads.
    if (segment.length_m > 1e-6) segment.direction = span / segment.length_m;
    leaving_.append(start.id, index + back);
  }
  const Vector2d a = on_grid(place_of(from));
  const Vector2d b = on_grid(place_of(to));
  const int steps = 1 + static_cast<int>(4 * (b - a).norm());
  std::optional<std::int64_t> last_key;
  for (int i = 0; i <= steps; ++i) {
    const Vector2d at = a + (b - a) * i / steps;
    const std::int64_t key = cell_key(cell_index(at.x()), cell_index(at.y()));
    if (std::exchange(last_key, key) != key) cells_.append(key, index);
  }
}

void RoadNetwork::cover(const Geodetic& centre, double radius_m) {
  if (!source_) return;
  const std::vector<TileId> needed = tiles_around(centre, radius_m);
  if (std::all_of(needed.begin(), needed.end(), [&](TileId tile) { return tiles_.contains(tile); })) return;
  if (segments_.size() > kNetwork.most_segments || tiles_.size() > kNetwork.most_tiles)
    *this = RoadNetwork(source_);
  for (const TileId tile : needed) load(tile);
}

void RoadNetwork::load(const Geodetic& place) {
  if (source_) load(tile_of(place.latitude_deg, place.longitude_deg));
}

void RoadNetwork::load(TileId tile) {
  if (tiles_.contains(tile)) return;
  const std::vector<Road> roads = source_->roads(tile);
  tiles_.insert(tile);
  // Sorted by ids, so that the order in which a source lists its roads has no effect.
  std::vector<std::tuple<std::int64_t, std::int64_t, std::int64_t, std::size_t, std::size_t>> pieces;
  for (std::size_t k = 0; k < roads.size(); ++k) {
    const Road& road = roads[k];
    if (!road.name.empty() || !road.ref.empty()) names_[road.way_id] = {road.name, road.ref};
    if (!road.turn_restrictions.empty()) restrictions_[road.way_id] = road.turn_restrictions;
    for (std::size_t i = 1; i < road.nodes.size(); ++i)
      pieces.emplace_back(road.way_id, road.nodes[i - 1].id, road.nodes[i].id, k, i);
  }
  std::sort(pieces.begin(), pieces.end());
  const int first = static_cast<int>(segments_.size());
  std::array<RoadSegment, 2> ways;
  std::size_t ways_of = roads.size();
  for (const auto& [way_id, from_id, to_id, k, i] : pieces) {
    if (find({way_id, from_id, to_id}) != nullptr) continue;
    if (segments_.empty()) origin_ = place_of(roads[k].nodes[i]);
    if (std::exchange(ways_of, k) != k) ways = {segment_of(roads[k], true), segment_of(roads[k], false)};
    add(ways, roads[k].nodes[i - 1], roads[k].nodes[i]);
  }
  mark_branches(first);
}

const RoadSegment* RoadNetwork::find(const RoadSegment& segment) const {
  for (const int index : leaving(segment.from_node)) {
    if (segments_[index].is_same(segment)) return &segments_[index];
  }
  return nullptr;
}

void RoadNetwork::mark_branches(int first) {
  const auto may_fork = [](const RoadSegment& segment) { return !segment.wrong_way && !segment.service; };
  for (int index = first; index < std::ssize(segments_); ++index) {
    const RoadSegment& own = segments_[index];
    if (!may_fork(own)) continue;
    for (const int sibling : leaving(own.from_node)) {
      const RoadSegment& other = segments_[sibling];
      if (other.to_node == own.to_node || !may_fork(other) ||
          own.direction.dot(other.direction) <= kNetwork.fork_cosine)
        continue;
      const bool is_left = left_of(other.direction).dot(own.direction) > 0;
      mark_branch(index, is_left ? Carriageway::kLeftBranch : Carriageway::kRightBranch);
      if (sibling < first)
        mark_branch(sibling, is_left ? Carriageway::kRightBranch : Carriageway::kLeftBranch);
    }
  }
}

void RoadNetwork::mark_branch(int first, Carriageway::Branch branch) {
  RoadSegment* at = &segments_[first];
  double marked_m = 0;
  for (int count = 0; count < kNetwork.most_branch_segments && marked_m < kNetwork.branch_m; ++count) {
    at->carriageway.branch = branch;
    marked_m += at->length_m;
    const std::span<const int> on = leaving(at->to_node);
    const auto next = std::find_if(on.begin(), on.end(), [&](int index) {
      return segments_[index].way_id == at->way_id && segments_[index].to_node != at->from_node;
    });
    if (next == on.end()) return;
    at = &segments_[*next];
  }
}

std::pair<std::string, std::string> RoadNetwork::names_of(std::int64_t way_id) const {
  const auto found = names_.find(way_id);
  return found == names_.end() ? std::pair<std::string, std::string>() : found->second;
}

std::string RoadNetwork::name_of(std::int64_t way_id) const {
  const auto [name, ref] = names_of(way_id);
  return name.empty() ? ref : name;
}

bool RoadNetwork::forbids_turn(const RoadSegment& from, const RoadSegment& to) const {
  const auto found = from.way_id == to.way_id ? restrictions_.end() : restrictions_.find(from.way_id);
  if (found == restrictions_.end()) return false;
  return std::any_of(found->second.begin(), found->second.end(), [&](const TurnRestriction& restriction) {
    const std::span<const int> exits = leaving(restriction.via_node_id);
    return restriction.is_only != (restriction.to_way_id == to.way_id) &&
           std::any_of(exits.begin(), exits.end(), [&](int index) {
             return segments_[index].way_id == to.way_id &&
                    to.distance_to(segments_[index].start) < kNetwork.turned_within_m;
           });
  });
}

void RoadNetwork::look_ahead(const Geodetic& place, const Vector2d& velocity_enu) {
  if (!source_) return;
  const Geodetic ahead = moved(place, kNetwork.prefetch_s * Vector3d(velocity_enu.x(), velocity_enu.y(), 0));
  for (const TileId tile : tiles_around(ahead, kNetwork.prefetch_radius_m)) {
    if (!tiles_.contains(tile)) source_->prefetch(tile);
  }
}

std::vector<const RoadSegment*> RoadNetwork::near(const Geodetic& place, double radius_m) const {
  const Vector2d at = on_grid(place);
  const double reach = radius_m / kNetwork.cell_m + 0.25;
  std::vector<int> indices;
  for (auto x = cell_index(at.x() - reach); x <= cell_index(at.x() + reach); ++x) {
    for (auto y = cell_index(at.y() - reach); y <= cell_index(at.y() + reach); ++y) {
      const std::span<const int> cell = cells_.of(cell_key(x, y));
      indices.insert(indices.end(), cell.begin(), cell.end());
    }
  }
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  std::vector<const RoadSegment*> found;
  for (const int index : indices) {
    if (segments_[index].distance_to(place) <= radius_m)
      found.insert(found.end(), {&segments_[index], &segments_[index + 1]});
  }
  return found;
}

std::vector<const RoadSegment*> RoadNetwork::reachable(const RoadSegment& from, double range_m) const {
  std::vector<const RoadSegment*> found;
  std::multimap<double, std::int64_t> frontier;
  if (range_m >= 0) frontier.emplace(0, from.to_node);
  const auto visit = [&](const RoadSegment& segment) {
    const bool is_new = std::find(found.begin(), found.end(), &segment) == found.end();
    if (is_new) found.push_back(&segment);
    return is_new;
  };
  for (const auto& [a, b] :
       {std::pair(from.from_node, from.to_node), std::pair(from.to_node, from.from_node)}) {
    for (const int index : leaving(a)) {
      if (segments_[index].to_node == b) visit(segments_[index]);
    }
  }
  while (!frontier.empty()) {
    const auto [distance, node] = *frontier.begin();
    frontier.erase(frontier.begin());
    for (const int index : leaving(node)) {
      const RoadSegment& next = segments_[index];
      if (visit(next) && distance + next.length_m <= range_m)
        frontier.emplace(distance + next.length_m, next.to_node);
    }
  }
  return found;
}

}  // namespace wayfix
