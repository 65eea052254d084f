#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <set>
#include <thread>

#include "io/maps/road_cache.hpp"

namespace wayfix {

struct OverpassOptions {
  std::string url = "https://overpass-api.de/api/interpreter";
  Path cache;
  double timeout_s = 60;
  /// The wait after a first refusal; it doubles with each further one.
  double back_off_s = 2;
  /// The least wait after a 429, which the public servers ask for.
  double too_many_wait_s = 30;
};

/// Roads downloaded from an Overpass server in blocks of tiles, one request at a time, and cached. Where
/// a block cannot be had, its tiles are empty and the drive goes on.
class OverpassRoads : public RoadSource {
 public:
  explicit OverpassRoads(OverpassOptions options);
  ~OverpassRoads() override;
  OverpassRoads(const OverpassRoads&) = delete;
  OverpassRoads& operator=(const OverpassRoads&) = delete;

  /// Waits for the download, so that a replay does not depend on the network's speed.
  std::vector<Road> roads(TileId tile) override;
  void prefetch(TileId tile) override;

  Warnings warnings();

 private:
  void open_cache();
  void serve();
  [[nodiscard]] bool is_fresh(TileId block) const;
  RoadsByTile download(TileId block);
  void fetch(TileId block, std::unique_lock<std::mutex>& lock);

  OverpassOptions options_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::unique_ptr<RoadCache> cache_;
  std::deque<TileId> wanted_;
  std::set<TileId> asked_;
  std::set<TileId> done_;
  int failures_in_a_row_ = 0;
  Warnings warnings_;
  std::atomic<bool> stopping_ = false;
  std::thread thread_;
};

}  // namespace wayfix
