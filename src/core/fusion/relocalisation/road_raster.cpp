#include "core/fusion/relocalisation/road_raster.hpp"

#include <algorithm>

namespace wayfix {
namespace {

// Interpolated, cells of this size give a distance to well within a lane.
constexpr double kRasterCellM = 2.5;

}  // namespace

RoadRaster::RoadRaster(const RoadNetwork& network, const Geodetic& centre, double radius_m)
    : radius_m_(radius_m),
      side_(2 + static_cast<int>(2 * radius_m / kRasterCellM)),
      distances_(static_cast<std::size_t>(side_) * side_, static_cast<float>(kFarM)) {
  const std::deque<RoadSegment>& segments = network.segments();
  std::vector<int> first(segments.size(), -1);
  std::vector<int> last(segments.size(), -1);
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const RoadSegment& segment = segments[s];
    if (segment.wrong_way || segment.distance_to(centre) > radius_m) continue;
    const Vector2d start = enu_offset(centre, segment.start).head<2>();
    const int count = 1 + static_cast<int>(segment.length_m / kSpacingM);
    const double spacing = segment.length_m / count;
    first[s] = static_cast<int>(points_.size());
    for (int i = 0; i < count; ++i) {
      if (i > 0) points_.back().next.push_back(static_cast<int>(points_.size()));
      points_.push_back({start + segment.direction * spacing * i, segment.direction, {}});
      stamp(points_.back().at, segment.direction, spacing);
    }
    last[s] = static_cast<int>(points_.size()) - 1;
  }
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (last[s] < 0) continue;
    for (const int next : network.leaving(segments[s].to_node)) {
      if (first[next] >= 0) points_[last[s]].next.push_back(first[next]);
    }
  }
}

void RoadRaster::stamp(const Vector2d& from, const Vector2d& direction, double length_m) {
  const Vector2d middle = (from + direction * length_m / 2 + Vector2d::Constant(radius_m_)) / kRasterCellM;
  const int reach = 1 + static_cast<int>((kFarM + length_m / 2) / kRasterCellM);
  const int x0 = static_cast<int>(middle.x());
  const int y0 = static_cast<int>(middle.y());
  for (int y = std::max(0, y0 - reach); y <= std::min(side_ - 1, y0 + reach); ++y) {
    for (int x = std::max(0, x0 - reach); x <= std::min(side_ - 1, x0 + reach); ++x) {
      const Vector2d offset = Vector2d(x, y) * kRasterCellM - Vector2d::Constant(radius_m_) - from;
      const double distance = (offset - direction * std::clamp(direction.dot(offset), 0.0, length_m)).norm();
      float& cell = distances_[static_cast<std::size_t>(y) * side_ + x];
      cell = std::min(cell, static_cast<float>(distance));
    }
  }
}

double RoadRaster::distance(const Vector2d& at) const {
  const double x = (at.x() + radius_m_) / kRasterCellM;
  const double y = (at.y() + radius_m_) / kRasterCellM;
  if (!(x >= 0 && y >= 0 && x < side_ - 1 && y < side_ - 1)) return kFarM;
  const int column = static_cast<int>(x);
  const int row = static_cast<int>(y);
  const float* cell = &distances_[static_cast<std::size_t>(row) * side_ + column];
  const double u = x - column;
  const double v = y - row;
  return (1 - v) * ((1 - u) * cell[0] + u * cell[1]) + v * ((1 - u) * cell[side_] + u * cell[side_ + 1]);
}

}  // namespace wayfix
