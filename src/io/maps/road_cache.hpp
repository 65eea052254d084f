#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "io/support/database.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

using RoadsByTile = std::map<TileId, std::vector<Road>>;

/// Where caches go: $WAYFIX_CACHE, else wayfix in the user's cache folder.
Path cache_folder();

/// The file in `folder` for the roads that come from `origin`. Its name has the format's version.
Path cache_file_for(const Path& folder, const std::string& origin);

/// Roads by tile in an SQLite file, with notes on where they came from. Several processes may share it.
/// Throws std::runtime_error if the file cannot be used.
class RoadCache : public RoadSource {
 public:
  explicit RoadCache(const Path& file);

  std::vector<Road> roads(TileId tile) override;
  [[nodiscard]] std::optional<std::string> note(const std::string& key) const;

  /// Stores all of it or none. With `replace`, these tiles lose what they had.
  void store(const RoadsByTile& tiles, bool replace, const std::string& note_key,
             const std::string& note_value);

 private:
  Database database_;
};

}  // namespace wayfix
