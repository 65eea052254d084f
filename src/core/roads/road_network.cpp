#include "core/roads/road_network.hpp"

#include <algorithm>
#include <map>
#include <tuple>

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

}  // namespace

Vector2d RoadSegment::locate(const Geodetic& place) const {
  const Vector2d offset = enu_offset(start, place).head<2>();
  return {direction.dot(offset), left_of(direction).dot(offset)};
}

double RoadSegment::distance_to(const Geodetic& place) const {
  const Vector2d at = locate(place);
  return std::hypot(at.x() - std::clamp(at.x(), 0.0, length_m), at.y());
}

Geodetic RoadSegment::place_at(double along_m) const {
  return moved(start, {direction.x() * along_m, direction.y() * along_m, 0});
}

Vector2d RoadNetwork::on_grid(const Geodetic& place) const {
  return enu_offset(origin_, place).head<2>() / kNetwork.cell_m;
}

void RoadNetwork::add(const Road& road, const RoadNode& from, const RoadNode& to, bool is_forward) {
  const Vector2d span = enu_offset(place_of(from), place_of(to)).head<2>();
  const int index = static_cast<int>(segments_.size());
  // Two nodes in one place still connect their roads.
  const Vector2d direction = span.norm() > 1e-6 ? span.normalized() : Vector2d::UnitX();
  segments_.push_back({road.way_id, from.id, to.id, place_of(from), direction, span.norm(),
                       lane_layout(road, is_forward), road.one_way && !is_forward, road.tunnel,
                       road.tunnel || road.layer != 0, road.kind == RoadKind::kService, road.is_restricted,
                       carriageway_of(road, is_forward), is_forward != road.is_reversed});
  leaving_[from.id].push_back(index);
  const Vector2d a = on_grid(place_of(from));
  const Vector2d b = on_grid(place_of(to));
  const int steps = 1 + static_cast<int>(4 * (b - a).norm());
  for (int i = 0; i <= steps; ++i) {
    const Vector2d at = a + (b - a) * i / steps;
    std::vector<int>& cell = cells_[cell_key(cell_index(at.x()), cell_index(at.y()))];
    if (cell.empty() || cell.back() != index) cell.push_back(index);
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
  std::map<std::tuple<std::int64_t, std::int64_t, std::int64_t>, std::pair<const Road*, std::size_t>> pieces;
  for (const Road& road : roads) {
    if (!road.name.empty() || !road.ref.empty()) names_[road.way_id] = {road.name, road.ref};
    if (!road.turn_restrictions.empty()) restrictions_[road.way_id] = road.turn_restrictions;
    for (std::size_t i = 1; i < road.nodes.size(); ++i)
      pieces.insert({{road.way_id, road.nodes[i - 1].id, road.nodes[i].id}, {&road, i}});
  }
  const int first = static_cast<int>(segments_.size());
  for (const auto& [key, piece] : pieces) {
    const auto& [road, i] = piece;
    if (find({road->way_id, road->nodes[i - 1].id, road->nodes[i].id}) != nullptr) continue;
    if (segments_.empty()) origin_ = place_of(road->nodes[i]);
    add(*road, road->nodes[i - 1], road->nodes[i], true);
    add(*road, road->nodes[i], road->nodes[i - 1], false);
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
    for (const int sibling : leaving(own.from_node)) {
      const RoadSegment& other = segments_[sibling];
      if (other.to_node == own.to_node || !may_fork(own) || !may_fork(other) ||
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
    const std::vector<int>& on = leaving(at->to_node);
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
    const std::vector<int>& exits = leaving(restriction.via_node_id);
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
      const auto cell = cells_.find(cell_key(x, y));
      if (cell != cells_.end()) indices.insert(indices.end(), cell->second.begin(), cell->second.end());
    }
  }
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  std::vector<const RoadSegment*> found;
  for (const int index : indices) {
    if (segments_[index].distance_to(place) <= radius_m) found.push_back(&segments_[index]);
  }
  return found;
}

const std::vector<int>& RoadNetwork::leaving(std::int64_t node) const {
  static const std::vector<int> none;
  const auto found = leaving_.find(node);
  return found == leaving_.end() ? none : found->second;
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
