#pragma once

#include <vector>

#include "core/roads/road_network.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// A car that leaves its parking place, or crosses a yard, is on no road for less than this.
inline constexpr double kLongestUnmatchedM = 100;

/// Between two rows in order; 0 across a pause.
double driven_between_m(const Estimate& before, const Estimate& after);

/// Joins the segments on which a vehicle was seen into a connected route, so that no stretch is skipped that
/// was driven between two of them.
class DrivenRoute {
 public:
  explicit DrivenRoute(RoadNetwork& network) : network_(network) {}

  /// The vehicle is on this segment now, and has driven so far since the last one. `unmatched_m` of that was
  /// on no road.
  void add(const RoadSegment& segment, std::int64_t now_ns, double driven_m, double unmatched_m = 0);
  /// It has gone on to this segment, which joins the last one, at some time between these.
  void pass(const RoadSegment& segment, std::int64_t from_ns, std::int64_t to_ns) {
    push(segment, from_ns, to_ns, true);
  }
  /// It is still on the last one, at this place.
  void stay(std::int64_t now_ns, const Geodetic& place);

  /// Gives each row on a road the way of the route that it is nearest to, and that way's name. Returns the
  /// route, whose lengths add up to what the rows have driven on it.
  std::vector<RouteStretch> lay(std::vector<Estimate>& rows) const;

  [[nodiscard]] bool is_empty() const { return legs_.empty(); }

 private:
  struct Leg {
    RoadSegment segment;
    /// The vehicle was on it at some time between these.
    std::int64_t from_ns = 0;
    std::int64_t to_ns = 0;
    /// Legs that are connected share this number.
    int chain = 0;
    /// Of its start, along the route.
    double from_m = 0;
    /// How far along it the vehicle was seen.
    double reached_m = HUGE_VAL;
  };

  /// A row's place on the route.
  struct Place {
    std::size_t leg = 0;
    double at_m = 0;
  };

  void push(const RoadSegment& segment, std::int64_t from_ns, std::int64_t to_ns, bool is_joined);
  [[nodiscard]] std::optional<Place> place_of(const Estimate& row, std::size_t first,
                                              const std::optional<Place>& expected) const;
  void extend(std::vector<RouteStretch>& route, std::size_t leg, std::int64_t from_ns, std::int64_t to_ns,
              double length_m) const;

  RoadNetwork& network_;
  std::vector<Leg> legs_;
  std::unordered_map<std::int64_t, std::pair<std::string, std::string>> names_;
};

}  // namespace wayfix
