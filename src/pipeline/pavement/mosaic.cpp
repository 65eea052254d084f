#include "pipeline/pavement/mosaic.hpp"

#include <cstring>

namespace wayfix {

Mosaic::Mosaic(double cell_m)
    : cell_m_(cell_m), store_({}, true, [](const std::string& cause, bool /*is_damage*/) {
        throw std::runtime_error("the surface's temporary file cannot be written: " + cause +
                                 ". Make room, or set TMPDIR");
      }) {
  store_.run("PRAGMA journal_mode = OFF");
  store_.run("CREATE TABLE tiles (y INTEGER, x INTEGER, cells BLOB, PRIMARY KEY (y, x))");
}

Mosaic::Tile Mosaic::tile(const Index& index) const {
  if (const auto found = in_use_.find(index); found != in_use_.end()) return found->second;
  Tile cells(kTile * kTile);
  Database::Statement select = store_.prepare("SELECT cells FROM tiles WHERE y = ? AND x = ?");
  if (select.with(index.first, index.second).step())
    std::memcpy(cells.data(), select.bytes().data(), select.bytes().size());
  return cells;
}

std::pair<Mosaic::Index, Mosaic::Index> Mosaic::bounds() const {
  const auto [west, east] = std::minmax_element(
      indices_.begin(), indices_.end(), [](const Index& a, const Index& b) { return a.second < b.second; });
  return {{indices_.begin()->first, west->second}, {indices_.rbegin()->first, east->second}};
}

void Mosaic::add(const RoadPatch& patch, const Pose& T_world_patch) {
  // From above, the patch's plane maps to the mosaic's cells by an affine transform.
  const auto cell_of = [&](double column, double row) {
    const Vector3d at = T_world_patch * patch.point_at(column, row) / cell_m_;
    return Vector2d(at.x() - 0.5, -at.y() - 0.5);
  };
  Matrix2d axes;
  axes << cell_of(1, 0) - cell_of(0, 0), cell_of(0, 1) - cell_of(0, 0);
  const Matrix2d to_patch = axes.inverse();
  const Vector2d origin = cell_of(0, 0);
  const Eigen::RowVector3d to_height = T_world_patch.rotation.toRotationMatrix().row(2);
  Eigen::AlignedBox2d box;
  for (int corner = 0; corner < 4; ++corner)
    box.extend(cell_of(corner % 2 == 0 ? 0 : patch.is_road.cols, corner < 2 ? 0 : patch.is_road.rows));
  const Eigen::Array2i first = (box.min() / kTile).array().floor().cast<int>();
  const Eigen::Array2i last = (box.max() / kTile).array().floor().cast<int>();
  const auto is_touched = [&](const Index& index) {
    return index.first >= first.y() && index.first <= last.y() && index.second >= first.x() &&
           index.second <= last.x();
  };
  std::erase_if(in_use_, [&](const auto& entry) {
    if (is_touched(entry.first)) return false;
    const std::string bytes(reinterpret_cast<const char*>(entry.second.data()),
                            entry.second.size() * sizeof(Cell));
    store_.prepare("INSERT OR REPLACE INTO tiles VALUES (?, ?, ?)")
        .with(entry.first.first, entry.first.second, bytes)
        .step();
    return true;
  });

  const cv::Rect inside({}, patch.is_road.size());
  for (Index index{first.y(), first.x()}; index.first <= last.y();
       index = index.second < last.x() ? Index{index.first, index.second + 1}
                                       : Index{index.first + 1, first.x()}) {
    Tile* cells = nullptr;
    for (int i = 0; i < kTile * kTile; ++i) {
      const Vector2d at =
          to_patch *
          (Eigen::Vector2i(index.second * kTile + i % kTile, index.first * kTile + i / kTile).cast<double>() -
           origin);
      const cv::Point from(cvRound(at.x()), cvRound(at.y()));
      if (!inside.contains(from) || patch.is_road(from) == 0) continue;
      if (cells == nullptr)
        cells =
            in_use_.contains(index) ? &in_use_[index] : &in_use_.emplace(index, tile(index)).first->second;
      Cell& cell = (*cells)[i];
      // Near cells count far more than distant ones, and a patch fades in from its ends so that no seam
      // shows.
      const float fade = static_cast<float>(1 + std::min(from.y, inside.height - from.y)) /
                         static_cast<float>(inside.height);
      const float weight = fade / std::pow(100 * patch.metres_per_px(from), 4.0F);
      const float share = weight / (cell.weight += weight);
      cell.height_m +=
          share * (static_cast<float>(T_world_patch.translation.z() +
                                      to_height * patch.point_at(at.x(), at.y(), patch.height_m(from))) -
                   cell.height_m);
      for (int c = 0; c < 3; ++c)
        cell.colour[c] =
            cv::saturate_cast<std::uint8_t>(std::lerp<float>(cell.colour[c], patch.colour(from)[c], share));
      cell.colour[3] = 255;
    }
    if (cells != nullptr) indices_.insert(index);
  }
}

}  // namespace wayfix
