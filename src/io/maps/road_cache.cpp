#include "io/maps/road_cache.hpp"

#include <fmt/format.h>

#include <bit>
#include <cmath>
#include <cstdlib>
#include <span>

#include "core/localizer/validation.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

constexpr int kCacheFormat = 1;
constexpr const char* kDamagedTile =
    "a tile of the map cache is damaged. Delete the cache, and it is made again";
// OpenStreetMap's own resolution, so nothing is lost.
constexpr double kUnitsPerDegree = 1e7;
static_assert(std::endian::native == std::endian::little, "the cache's numbers are little-endian");

template <class... Values>
void put(std::string& bytes, const Values&... values) {
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

template <class Value>
Value take(std::string_view& bytes) {
  Value value{};
  if (bytes.size() < sizeof value) throw std::runtime_error(kDamagedTile);
  bytes.copy(reinterpret_cast<char*>(&value), sizeof value);
  bytes.remove_prefix(sizeof value);
  return value;
}

std::string encode(const std::vector<Road>& roads) {
  const auto units = [](double degrees) {
    return static_cast<std::int32_t>(std::lround(degrees * kUnitsPerDegree));
  };
  std::string bytes;
  for (const Road& road : roads) {
    put(bytes, road.way_id, road.kind, road.one_way, road.tunnel, road.layer, road.lanes, road.side,
        road.width_m, static_cast<std::uint32_t>(road.nodes.size()));
    for (const RoadNode& node : road.nodes)
      put(bytes, node.id, units(node.latitude_deg), units(node.longitude_deg));
  }
  return bytes;
}

void decode(std::string_view bytes, std::vector<Road>& roads) {
  while (!bytes.empty()) {
    Road road{take<std::int64_t>(bytes),
              {},
              take<RoadKind>(bytes),
              take<std::uint8_t>(bytes) != 0,
              take<std::uint8_t>(bytes) != 0,
              take<std::int8_t>(bytes),
              take<std::uint8_t>(bytes),
              take<DrivingSide>(bytes),
              take<float>(bytes)};
    for (auto count = take<std::uint32_t>(bytes); count > 0; --count) {
      road.nodes.push_back({take<std::int64_t>(bytes), take<std::int32_t>(bytes) / kUnitsPerDegree,
                            take<std::int32_t>(bytes) / kUnitsPerDegree});
    }
    const auto is_on_earth = [](const RoadNode& node) {
      return is_valid(Geodetic{node.latitude_deg, node.longitude_deg, 0});
    };
    if (road.nodes.empty() || !std::ranges::all_of(road.nodes, is_on_earth))
      throw std::runtime_error(kDamagedTile);
    roads.push_back(std::move(road));
  }
}

// What a way's tags say beyond what its tiles hold. Empty for most.
std::string encode_details(const Road& road) {
  const auto is_tagged = [](const RoadLanes& lanes) { return lanes.count > 0 || lanes.placement; };
  std::string bytes;
  if (!is_tagged(road.forward) && !is_tagged(road.backward) && road.lanes_both_ways == 0 &&
      !road.is_restricted && !road.is_reversed && road.turn_restrictions.empty() && road.features.empty())
    return bytes;
  for (const RoadLanes& lanes : {road.forward, road.backward})
    put(bytes, lanes.count, lanes.ending_left, lanes.ending_right, lanes.placement.value_or(NAN));
  put(bytes, road.lanes_both_ways, road.is_restricted, road.is_reversed,
      static_cast<std::uint32_t>(road.turn_restrictions.size()));
  for (const TurnRestriction& turn : road.turn_restrictions)
    put(bytes, turn.via_node_id, turn.to_way_id, turn.is_only);
  put(bytes, static_cast<std::uint32_t>(road.features.size()));
  for (const RoadFeature& feature : road.features) put(bytes, feature.node_id, feature.kind);
  return bytes;
}

void decode_details(std::string_view bytes, Road& road) {
  if (bytes.empty()) return;
  for (RoadLanes* lanes : {&road.forward, &road.backward}) {
    *lanes = {take<std::uint8_t>(bytes), take<std::uint8_t>(bytes), take<std::uint8_t>(bytes)};
    if (const auto placement = take<float>(bytes); std::isfinite(placement)) lanes->placement = placement;
  }
  road.lanes_both_ways = take<std::uint8_t>(bytes);
  road.is_restricted = take<std::uint8_t>(bytes) != 0;
  if (bytes.empty()) return;  // Those of release 0.2.0 end here.
  road.is_reversed = take<std::uint8_t>(bytes) != 0;
  for (auto count = take<std::uint32_t>(bytes); count > 0; --count)
    road.turn_restrictions.push_back(
        {take<std::int64_t>(bytes), take<std::int64_t>(bytes), take<std::uint8_t>(bytes) != 0});
  for (auto count = take<std::uint32_t>(bytes); count > 0; --count)
    road.features.push_back({take<std::int64_t>(bytes), take<RoadFeature::Kind>(bytes)});
}

}  // namespace

Path cache_folder() {
  for (const auto& [variable, below] : {std::pair("WAYFIX_CACHE", ""), std::pair("XDG_CACHE_HOME", "wayfix"),
                                        std::pair("HOME", ".cache/wayfix")}) {
    const char* value = std::getenv(variable);
    if (value != nullptr && *value != 0) return Path(value) / below;
  }
  return ".wayfix-cache";
}

Path cache_file_for(const Path& folder, const std::string& origin) {
  return folder / fmt::format("roads-v{}-{:016x}.sqlite", kCacheFormat, stable_hash(origin));
}

RoadCache::RoadCache(const Path& file)
    : database_(file, true, [file](const std::string& cause, bool /*is_damage*/) {
        throw std::runtime_error(fmt::format(
            "the map cache {} cannot be used: {}. Delete it, and it is made again", file.string(), cause));
      }) {
  const std::int64_t found = database_.run("PRAGMA user_version");
  if (found != 0 && found != kCacheFormat)
    throw std::runtime_error(fmt::format("the map cache {} has the unknown format {}", file.string(), found));
  // A cache from release 0.1.0 lacks this table, and is otherwise the same.
  database_.run(
      "CREATE TABLE IF NOT EXISTS ways (way_id INTEGER PRIMARY KEY, name BLOB, ref BLOB, details BLOB)");
  if (found == kCacheFormat) return;
  for (const char* sql : {"CREATE TABLE IF NOT EXISTS tiles (x INTEGER, y INTEGER, roads BLOB)",
                          "CREATE INDEX IF NOT EXISTS by_place ON tiles (x, y)",
                          "CREATE TABLE IF NOT EXISTS notes (key BLOB PRIMARY KEY, value BLOB)"}) {
    database_.run(sql);
  }
  database_.run(fmt::format("PRAGMA user_version = {}", kCacheFormat));
}

std::vector<Road> RoadCache::roads(TileId tile) {
  Database::Statement select = database_.prepare("SELECT roads FROM tiles WHERE x = ? AND y = ?");
  select.with(tile.x, tile.y);
  Database::Statement ways = database_.prepare("SELECT name, ref, details FROM ways WHERE way_id = ?");
  std::vector<Road> roads;
  while (select.step()) {
    // While that row is open the file stays locked, which saves locking it again for each way.
    const std::size_t first = roads.size();
    decode(select.bytes(), roads);
    for (Road& road : std::span(roads).subspan(first)) {
      if (!ways.with(road.way_id).step()) continue;
      road.name = ways.bytes(0);
      road.ref = ways.bytes(1);
      decode_details(ways.bytes(2), road);
    }
  }
  return roads;
}

std::optional<std::string> RoadCache::note(const std::string& key) const {
  Database::Statement select = database_.prepare("SELECT value FROM notes WHERE key = ?");
  return select.with(key).step() ? std::optional(std::string(select.bytes())) : std::nullopt;
}

void RoadCache::store(const RoadsByTile& tiles, bool replace, const std::string& note_key,
                      const std::string& note_value) {
  database_.run("BEGIN IMMEDIATE");
  try {
    Database::Statement erase = database_.prepare("DELETE FROM tiles WHERE x = ? AND y = ?");
    Database::Statement insert = database_.prepare("INSERT INTO tiles VALUES (?, ?, ?)");
    Database::Statement way = database_.prepare("INSERT OR REPLACE INTO ways VALUES (?, ?, ?, ?)");
    for (const auto& [tile, roads] : tiles) {
      for (const Road& road : roads) {
        const std::string details = encode_details(road);
        if (replace || !road.name.empty() || !road.ref.empty() || !details.empty())
          way.with(road.way_id, road.name, road.ref, details).step();
      }
      if (replace) erase.with(tile.x, tile.y).step();
      insert.with(tile.x, tile.y, encode(roads)).step();
    }
    database_.prepare("INSERT OR REPLACE INTO notes VALUES (?, ?)").with(note_key, note_value).step();
    database_.run("COMMIT");
  } catch (const std::runtime_error&) {
    database_.roll_back();
    throw;
  }
}

}  // namespace wayfix
