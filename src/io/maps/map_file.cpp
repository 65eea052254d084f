#include "io/maps/map_file.hpp"

#include <fmt/format.h>
#include <mutex>

#include "core/roads/tiles.hpp"
#include "io/maps/osm_reader.hpp"
#include "io/maps/road_cache.hpp"
#include "io/support/file_lock.hpp"
#include "io/support/staged_files.hpp"

namespace wayfix {
namespace {

constexpr const char* kSourceNote = "source";

void write_index(const Path& map, const Path& index, const std::string& stamp) {
  constexpr std::size_t kRoadsAtOnce = 200'000;
  RoadCache cache(index);
  RoadsByTile tiles;
  std::size_t count = 0;
  read_osm_file(map, [&](const Road& road) {
    add_to_tiles(road, tiles);
    if (++count % kRoadsAtOnce != 0) return;
    cache.store(tiles, false, kSourceNote, "");
    tiles.clear();
  });
  cache.store(tiles, false, kSourceNote, stamp);
}

// Nothing if it is missing, outdated or damaged: in each case it is made again.
std::shared_ptr<RoadCache> current_index(const Path& index, const std::string& stamp) {
  if (!std::filesystem::exists(index)) return nullptr;
  try {
    auto cache = std::make_shared<RoadCache>(index);
    return cache->note(kSourceNote) == stamp ? cache : nullptr;
  } catch (const std::runtime_error&) {
    return nullptr;
  }
}

// `damaged_at` is the time of writing of an index that has failed. Another process may have replaced it
// since.
std::shared_ptr<RoadCache> open_index(const Path& map, const Path& index,
                                      std::optional<std::filesystem::file_time_type> damaged_at) {
  // The stamp also says what an index holds, so one from before it held that is made again.
  const std::string stamp = fmt::format("{} {} lanes turns", std::filesystem::file_size(map),
                                        std::filesystem::last_write_time(map).time_since_epoch().count());
  const FileLock turn(Path(index).replace_extension("lock"));  // Of a fleet's workers, one makes the index.
  if (auto cache = current_index(index, stamp);
      cache && std::filesystem::last_write_time(index) != damaged_at)
    return cache;
  StagedFiles files(index.parent_path());
  write_index(map, files.stage(index.filename()), stamp);
  files.commit();
  return std::make_shared<RoadCache>(index);
}

/// A map's index. Damage in its middle shows only when a tile is read, and it is then made again.
class IndexedRoads : public RoadSource {
 public:
  IndexedRoads(Path map, const Path& folder)
      : map_(std::move(map)),
        index_(cache_file_for(folder, std::filesystem::canonical(map_).string())),
        cache_(open_index(map_, index_, std::nullopt)),
        written_at_(std::filesystem::last_write_time(index_)) {}

  std::vector<Road> roads(TileId tile) override {
    const std::lock_guard lock(mutex_);
    try {
      return cache_->roads(tile);
    } catch (const std::runtime_error&) {
      cache_ = open_index(map_, index_, written_at_);
      return cache_->roads(tile);
    }
  }

 private:
  Path map_;
  Path index_;
  std::mutex mutex_;
  std::shared_ptr<RoadCache> cache_;
  std::filesystem::file_time_type written_at_;
};

}  // namespace

std::shared_ptr<RoadSource> open_map_file(const Path& file, const Path& cache, Warnings& warnings,
                                          std::uintmax_t indexed_above_bytes) {
  if (std::filesystem::is_regular_file(file) && std::filesystem::file_size(file) > indexed_above_bytes) {
    try {
      return std::make_shared<IndexedRoads>(file, cache);
    } catch (const InputError&) {
      throw;
    } catch (const std::runtime_error& error) {
      warnings.push_back(
          fmt::format("The map is held in memory, since it cannot be indexed ({}). Set WAYFIX_CACHE to a "
                      "writable folder.",
                      error.what()));
    }
  }
  std::vector<Road> roads;
  read_osm_file(file, [&](const Road& road) { roads.push_back(road); });
  if (roads.empty()) warnings.push_back(file.string() + ": the map has no roads for cars.");
  return std::make_shared<TiledRoads>(roads);
}

}  // namespace wayfix
