#include "io/maps/overpass.hpp"

#include <fmt/format.h>

#include <chrono>
#include <cmath>
#include <utility>

#include "core/roads/tiles.hpp"
#include "core/roads/way_tags.hpp"
#include "io/maps/osm_reader.hpp"
#include "io/support/file_lock.hpp"
#include "io/support/http.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

// Public servers ask for under 10,000 requests and 1 GB a day. A block of 4 by 4 tiles lasts a few
// kilometres, and a run stops asking long before either limit.
constexpr int kBlockTiles = 4;
constexpr std::size_t kMostBlocks = 2000;
constexpr int kMostFailuresInARow = 2;

TileId block_of(TileId tile) {
  const auto down = [](int index) {
    return static_cast<int>(std::floor(index / static_cast<double>(kBlockTiles)));
  };
  return {down(tile.x), down(tile.y)};
}

// Release 0.1.0 kept no names or lanes, and has other keys. Its roads are downloaded again, and serve where
// that fails.
std::string note_key(TileId block) {
  return fmt::format("block with lanes {} {}", block.x, block.y);
}

std::int64_t seconds_now() {
  return std::chrono::duration_cast<std::chrono::seconds>(std::chrono::system_clock::now().time_since_epoch())
      .count();
}

std::string query_for(TileId block, double timeout_s) {
  const double side = kBlockTiles * kTileDeg;
  return fmt::format(
      R"([out:xml][timeout:{:.0f}];way["highway"~"^({})$"]({:.2f},{:.2f},{:.2f},{:.2f})->.roads;)"
      R"((.roads;.roads >;rel(bw.roads)["type"="restriction"];);out body qt;)",
      std::max(1.0, 0.8 * timeout_s), drivable_highways(), block.y * side, block.x * side,
      (block.y + 1) * side, (block.x + 1) * side);
}

// A server that fails while it answers has already said 200, and puts a remark after part of the data.
std::optional<std::string> trouble_in(const HttpReply& reply) {
  if (reply.status == 0) return reply.body;
  if (reply.status != 200) return fmt::format("HTTP status {}", reply.status);
  const std::size_t remark = reply.body.find("<remark>");
  if (remark != std::string::npos)
    return "the server remarks " + excerpt(trimmed(std::string_view(reply.body).substr(remark + 8)));
  if (reply.body.find("</osm>") == std::string::npos) return "the reply is not a whole map";
  return std::nullopt;
}

}  // namespace

OverpassRoads::OverpassRoads(OverpassOptions options) : options_(std::move(options)) {
  open_cache();
  thread_ = std::thread([this] { serve(); });
}

void OverpassRoads::open_cache() {
  try {
    std::filesystem::create_directories(options_.cache);
    cache_ = std::make_unique<RoadCache>(cache_file_for(options_.cache, options_.url));
  } catch (const std::runtime_error& error) {
    warnings_.push_back(fmt::format("Downloaded roads are not kept: {}.", error.what()));
    cache_ = std::make_unique<RoadCache>(":memory:");
  }
}

OverpassRoads::~OverpassRoads() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  thread_.join();
}

void OverpassRoads::prefetch(TileId tile) {
  const std::lock_guard lock(mutex_);
  if (!asked_.insert(block_of(tile)).second) return;
  wanted_.push_back(block_of(tile));
  changed_.notify_all();
}

std::vector<Road> OverpassRoads::roads(TileId tile) {
  for (bool is_first_try = true;; is_first_try = false) {
    prefetch(tile);
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return done_.contains(block_of(tile)); });
    try {
      return cache_->roads(tile);
    } catch (const std::runtime_error&) {
      if (!is_first_try) throw;
    }
    warnings_.emplace_back("The cache of downloaded roads was damaged, and is made again.");
    cache_.reset();
    std::error_code absent;
    std::filesystem::remove(cache_file_for(options_.cache, options_.url), absent);
    open_cache();
    for (const TileId block : std::exchange(done_, {})) asked_.erase(block);
  }
}

Warnings OverpassRoads::warnings() {
  const std::lock_guard lock(mutex_);
  return warnings_;
}

bool OverpassRoads::is_fresh(TileId block) const {
  constexpr double kFreshS = 30 * 24 * 3600.0;
  const std::optional<double> stored_s = parse_number(cache_->note(note_key(block)).value_or(""));
  return stored_s && static_cast<double>(seconds_now()) - *stored_s < kFreshS;
}

RoadsByTile OverpassRoads::download(TileId block) {
  constexpr int kTries = 4;
  constexpr double kLongestWaitS = 120;
  for (int attempt = 1;; ++attempt) {
    const HttpReply reply =
        post_form(options_.url, "data", query_for(block, options_.timeout_s), options_.timeout_s, stopping_);
    const std::optional<std::string> trouble = trouble_in(reply);
    if (!trouble) {
      // Ways run on into other blocks, whose tiles are not complete with them.
      RoadsByTile tiles;
      read_osm_xml(reply.body, options_.url, [&](const Road& road) { add_to_tiles(road, tiles); });
      std::erase_if(tiles, [&](const auto& entry) { return block_of(entry.first) != block; });
      return tiles;
    }
    const bool may_pass =
        reply.timed_out || reply.status == 200 || reply.status == 429 || reply.status >= 502;
    const double wait_s = std::max({reply.retry_after_s, options_.back_off_s * (1 << (attempt - 1)),
                                    reply.status == 429 ? options_.too_many_wait_s : 0});
    if (!may_pass || attempt == kTries || wait_s > kLongestWaitS) throw std::runtime_error(*trouble);
    std::unique_lock lock(mutex_);
    if (changed_.wait_for(lock, std::chrono::duration<double>(wait_s), [&] { return stopping_.load(); }))
      throw std::runtime_error(*trouble);
  }
}

// Programs that share the cache take turns, so the server gets one request at a time, and none twice.
void OverpassRoads::fetch(TileId block, std::unique_lock<std::mutex>& lock) {
  lock.unlock();
  const FileLock turn(cache_file_for(options_.cache, options_.url).replace_extension("lock"));
  lock.lock();
  if (is_fresh(block)) return;
  lock.unlock();
  const RoadsByTile tiles = download(block);
  lock.lock();
  cache_->store(tiles, true, note_key(block), std::to_string(seconds_now()));
}

void OverpassRoads::serve() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [&] { return stopping_ || !wanted_.empty(); });
    if (stopping_) return;
    const TileId block = wanted_.front();
    wanted_.pop_front();
    try {
      if (!is_fresh(block) && failures_in_a_row_ < kMostFailuresInARow) {
        if (done_.size() >= kMostBlocks)
          throw std::runtime_error("this run has made as many requests as a public server should get");
        fetch(block, lock);
        failures_in_a_row_ = 0;
      }
    } catch (const std::exception& error) {
      if (!lock.owns_lock()) lock.lock();
      ++failures_in_a_row_;
      warnings_.push_back(
          fmt::format("Roads could not be downloaded from {}: {}. The drive goes on without them.",
                      options_.url, error.what()));
    }
    done_.insert(block);
    changed_.notify_all();
  }
}

}  // namespace wayfix
