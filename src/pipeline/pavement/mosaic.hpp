#pragma once

#include <map>
#include <set>
#include "io/support/database.hpp"
#include "pipeline/pavement/road_patch.hpp"

namespace wayfix {

/// Patches fused into one map of height and colour. Cell (x, y) spans x to x + 1 cells east, and y to y + 1
/// cells south. Only the tiles near the vehicle are in memory; the others wait in a temporary file.
class Mosaic {
 public:
  static constexpr int kTile = 256;
  struct Cell {
    float height_m = 0;
    /// Zero where no road was seen.
    float weight = 0;
    std::array<std::uint8_t, 4> colour{};
  };
  using Tile = std::vector<Cell>;
  /// Row, then column.
  using Index = std::pair<int, int>;

  explicit Mosaic(double cell_m);

  void add(const RoadPatch& patch, const Pose& T_world_patch);

  [[nodiscard]] double cell_m() const { return cell_m_; }
  [[nodiscard]] const std::set<Index>& tiles() const { return indices_; }
  [[nodiscard]] Tile tile(const Index& index) const;
  /// The first and the last row and column of tiles.
  [[nodiscard]] std::pair<Index, Index> bounds() const;

 private:
  double cell_m_;
  Database store_;
  std::set<Index> indices_;
  std::map<Index, Tile> in_use_;
};

}  // namespace wayfix
