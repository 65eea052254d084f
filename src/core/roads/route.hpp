#pragma once

#include <vector>

#include "core/roads/traffic.hpp"

namespace wayfix {

/// A way along connected roads, from a place on one to a place on another, by the distance along it.
class RoadRoute {
 public:
  /// It starts `from_m` along the first segment and ends `to_m` along the last.
  RoadRoute(const std::vector<const RoadSegment*>& segments, double from_m, double to_m);

  /// Negative where it ends behind its start, on the one segment.
  [[nodiscard]] double length_m() const { return length_m_; }
  [[nodiscard]] const Geodetic& start() const { return pieces_.front().start; }
  [[nodiscard]] Geodetic end() const { return place_at(length_m_); }
  [[nodiscard]] const Vector2d& first_direction() const { return pieces_.front().direction; }
  [[nodiscard]] const Vector2d& last_direction() const { return pieces_.back().direction; }
  /// The mean over its length.
  [[nodiscard]] const Traffic& traffic() const { return traffic_; }

  /// As far as it runs on each.
  [[nodiscard]] std::vector<RoadSegment> segments() const;

  /// Beyond its ends it goes straight on.
  [[nodiscard]] Geodetic place_at(double at_m) const;
  [[nodiscard]] std::int64_t way_at(double at_m) const { return piece_at(at_m).way_id; }
  /// Over a car's length, which rounds the corners.
  [[nodiscard]] Vector2d direction_at(double at_m) const;

 private:
  struct Piece {
    double from_m = 0;
    Geodetic start;
    Vector2d direction;
    std::int64_t way_id = 0;
    std::int64_t from_node = 0;
    std::int64_t to_node = 0;
    bool is_forward = true;
  };
  [[nodiscard]] const Piece& piece_at(double at_m) const;

  std::vector<Piece> pieces_;
  double length_m_ = 0;
  Traffic traffic_;
};

}  // namespace wayfix
