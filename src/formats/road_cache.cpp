#include "formats/road_cache.hpp"

#include <fmt/format.h>
#include <sqlite3.h>

#include <bit>
#include <cmath>
#include <cstdlib>
#include <cstring>

namespace wayfix {
namespace {

constexpr int kCacheFormat = 1;
// OpenStreetMap's own resolution, so nothing is lost.
constexpr double kUnitsPerDegree = 1e7;
static_assert(std::endian::native == std::endian::little, "the cache's numbers are little-endian");

class Statement {
 public:
  Statement(sqlite3* database, const char* sql) : database_(database), statement_(nullptr, sqlite3_finalize) {
    sqlite3_stmt* prepared = nullptr;
    check(sqlite3_prepare_v2(database, sql, -1, &prepared, nullptr));
    statement_.reset(prepared);
  }

  template <class... Values>
  Statement& with(const Values&... values) {
    sqlite3_reset(statement_.get());
    int index = 0;
    (bind(++index, values), ...);
    return *this;
  }

  bool step() { return check(sqlite3_step(statement_.get())) == SQLITE_ROW; }
  [[nodiscard]] std::string_view bytes() const {
    const void* data = sqlite3_column_blob(statement_.get(), 0);
    return {static_cast<const char*>(data),
            static_cast<std::size_t>(sqlite3_column_bytes(statement_.get(), 0))};
  }

 private:
  void bind(int index, int value) { check(sqlite3_bind_int(statement_.get(), index, value)); }
  void bind(int index, const std::string& value) {
    check(sqlite3_bind_blob64(statement_.get(), index, value.data(), value.size(), SQLITE_TRANSIENT));
  }
  int check(int status) {
    if (status == SQLITE_OK || status == SQLITE_ROW || status == SQLITE_DONE) return status;
    throw std::runtime_error(
        fmt::format("the map cache {} cannot be used: {}. Delete it, and it is made again",
                    sqlite3_db_filename(database_, "main"), sqlite3_errmsg(database_)));
  }

  sqlite3* database_;
  std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)> statement_;
};

template <class... Values>
void put(std::string& bytes, const Values&... values) {
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

template <class Value>
Value take(std::string_view& bytes) {
  Value value{};
  if (bytes.size() < sizeof value)
    throw std::runtime_error("a tile of the map cache is damaged. Delete the cache, and it is made again");
  std::memcpy(&value, bytes.data(), sizeof value);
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
    roads.push_back(std::move(road));
  }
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
  std::uint64_t hash = 0xcbf29ce484222325;  // FNV-1a: the same on every machine.
  for (const char c : origin) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return folder / fmt::format("roads-v{}-{:016x}.sqlite", kCacheFormat, hash);
}

RoadCache::RoadCache(const Path& file) {
  constexpr int kBusyMs = 30'000;
  sqlite3* opened = nullptr;
  const int status = sqlite3_open(file.c_str(), &opened);
  database_.reset(opened, sqlite3_close);
  if (status != SQLITE_OK) throw std::runtime_error("the map cache " + file.string() + " cannot be opened");
  sqlite3_busy_timeout(opened, kBusyMs);
  Statement version(opened, "PRAGMA user_version");
  const std::string found(version.step() ? version.bytes() : "");
  version.with();
  if (found == std::to_string(kCacheFormat)) return;
  if (found != "0")
    throw std::runtime_error("the map cache " + file.string() + " has the unknown format " + found);
  for (const char* sql : {"CREATE TABLE IF NOT EXISTS tiles (x INTEGER, y INTEGER, roads BLOB)",
                          "CREATE INDEX IF NOT EXISTS by_place ON tiles (x, y)",
                          "CREATE TABLE IF NOT EXISTS notes (key BLOB PRIMARY KEY, value BLOB)"}) {
    Statement(opened, sql).step();
  }
  Statement(opened, fmt::format("PRAGMA user_version = {}", kCacheFormat).c_str()).step();
}

std::vector<Road> RoadCache::roads(TileId tile) {
  Statement select(database_.get(), "SELECT roads FROM tiles WHERE x = ? AND y = ?");
  select.with(tile.x, tile.y);
  std::vector<Road> roads;
  while (select.step()) decode(select.bytes(), roads);
  return roads;
}

std::optional<std::string> RoadCache::note(const std::string& key) const {
  Statement select(database_.get(), "SELECT value FROM notes WHERE key = ?");
  return select.with(key).step() ? std::optional(std::string(select.bytes())) : std::nullopt;
}

void RoadCache::store(const RoadsByTile& tiles, bool replace, const std::string& note_key,
                      const std::string& note_value) {
  Statement(database_.get(), "BEGIN IMMEDIATE").step();
  try {
    Statement erase(database_.get(), "DELETE FROM tiles WHERE x = ? AND y = ?");
    Statement insert(database_.get(), "INSERT INTO tiles VALUES (?, ?, ?)");
    for (const auto& [tile, roads] : tiles) {
      if (replace) erase.with(tile.x, tile.y).step();
      insert.with(tile.x, tile.y, encode(roads)).step();
    }
    Statement(database_.get(), "INSERT OR REPLACE INTO notes VALUES (?, ?)")
        .with(note_key, note_value)
        .step();
    Statement(database_.get(), "COMMIT").step();
  } catch (const std::runtime_error&) {
    sqlite3_exec(database_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

}  // namespace wayfix
