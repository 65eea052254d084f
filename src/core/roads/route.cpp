#include "core/roads/route.hpp"

#include <algorithm>

namespace wayfix {

RoadRoute::RoadRoute(const std::vector<const RoadSegment*>& segments, double from_m, double to_m) {
  Vector3d sums = Vector3d::Zero();
  double total_m = 0;
  pieces_.reserve(segments.size());
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const RoadSegment& segment = *segments[i];
    const double first_m = i == 0 ? from_m : 0;
    const double driven_m = (i + 1 == segments.size() ? to_m : segment.length_m) - first_m;
    pieces_.push_back({length_m_, segment.place_at(first_m), segment.direction, segment.way_id,
                       segment.from_node, segment.to_node, segment.is_forward});
    length_m_ += driven_m;
    const Traffic own = traffic_on(segment);
    const double weight_m = std::abs(driven_m) + 1e-3;
    sums += weight_m * Vector3d(own.mean_m_s, own.sigma_m_s, own.memory_s);
    total_m += weight_m;
  }
  traffic_ = {sums[0] / total_m, sums[1] / total_m, sums[2] / total_m};
}

std::vector<RoadSegment> RoadRoute::segments() const {
  std::vector<RoadSegment> all;
  for (std::size_t i = 0; i < pieces_.size(); ++i) {
    const Piece& piece = pieces_[i];
    const double to_m = i + 1 < pieces_.size() ? pieces_[i + 1].from_m : length_m_;
    all.push_back({piece.way_id, piece.from_node, piece.to_node, piece.start, piece.direction,
                   std::max(0.0, to_m - piece.from_m)});
    all.back().is_forward = piece.is_forward;
  }
  return all;
}

const RoadRoute::Piece& RoadRoute::piece_at(double at_m) const {
  return *std::prev(std::partition_point(pieces_.begin() + 1, pieces_.end(),
                                         [&](const Piece& piece) { return piece.from_m <= at_m; }));
}

Geodetic RoadRoute::place_at(double at_m) const {
  const Piece& piece = piece_at(at_m);
  const Vector2d offset = piece.direction * (at_m - piece.from_m);
  return moved(piece.start, {offset.x(), offset.y(), 0});
}

Vector2d RoadRoute::direction_at(double at_m) const {
  constexpr double kHalfCarM = 2;
  const Vector2d chord = enu_offset(place_at(at_m - kHalfCarM), place_at(at_m + kHalfCarM)).head<2>();
  return chord.norm() > kHalfCarM / 2 ? chord.normalized() : piece_at(at_m).direction;
}

}  // namespace wayfix
