#include "core/roads/driven_route.hpp"

#include <algorithm>

#include "core/roads/route_search.hpp"

namespace wayfix {
namespace {

struct DrivenRouteParameters {
  /// No row is farther from its way, and no two segments in a row are much farther apart than was driven.
  double beside_m = 100;
  /// Hindsight moves a row along its road by up to about this long a drive.
  std::int64_t slide_ns = 3'000'000'000;
  /// A route that turns back within this distance of a junction has only overshot it, by the fixes' error.
  double overshoot_m = 12;
  /// A place farther along the route than was driven counts as this share of the excess farther off. That
  /// tells apart two passes of one street.
  double leap_share = 0.2;
};

constexpr DrivenRouteParameters kDrivenRoute;

}  // namespace

double driven_between_m(const Estimate& before, const Estimate& after) {
  const std::int64_t interval_ns = after.timestamp_ns - before.timestamp_ns;
  return interval_ns > kPauseNs ? 0 : (before.speed_m_s + after.speed_m_s) / 2 * to_seconds(interval_ns);
}

void DrivenRoute::push(const RoadSegment& segment, std::int64_t from_ns, std::int64_t to_ns, bool is_joined) {
  if (!names_.contains(segment.way_id)) {
    network_.load(segment.start);
    names_[segment.way_id] = network_.names_of(segment.way_id);
  }
  if (legs_.empty()) return legs_.push_back({segment, from_ns, to_ns});
  const Leg last = legs_.back();
  const bool turns_back = is_joined && segment.to_node == last.segment.from_node && legs_.size() > 1 &&
                          legs_.end()[-2].chain == last.chain;
  if (turns_back && std::min(last.reached_m, last.segment.length_m) < kDrivenRoute.overshoot_m) {
    legs_.pop_back();
    legs_.back().to_ns = to_ns;
    return;
  }
  legs_.push_back(
      {segment, from_ns, to_ns, last.chain + (is_joined ? 0 : 1), last.from_m + last.segment.length_m});
}

void DrivenRoute::add(const RoadSegment& segment, std::int64_t now_ns, double driven_m, double unmatched_m) {
  if (legs_.empty() || unmatched_m > kLongestUnmatchedM) return push(segment, now_ns, now_ns, false);
  const RoadSegment last = legs_.back().segment;
  const std::int64_t from_ns = legs_.back().to_ns;
  if (segment.is_same(last)) {
    legs_.back().to_ns = now_ns;
    return;
  }
  if (segment.from_node != last.to_node) {
    network_.cover(segment.start, kDrivenRoute.beside_m);
    network_.load(last.start);
    const RoadSpot start{network_.find(last), 0};
    const RoadSpot end{network_.find(segment), 0};
    if (start.segment == nullptr || end.segment == nullptr) return push(segment, now_ns, now_ns, false);
    // A way back from an overshoot costs the search a U-turn and the segment's length.
    const double dearest_m = driven_m + 2 * (start.segment->length_m + kDrivenRoute.beside_m);
    const std::vector<const RoadSegment*> way =
        find_routes(network_, start, {end}, dearest_m).front().segments;
    if (way.empty()) return push(segment, now_ns, now_ns, false);
    for (std::size_t i = 1; i + 1 < way.size(); ++i) push(*way[i], from_ns, now_ns, true);
  }
  push(segment, from_ns, now_ns, true);
}

void DrivenRoute::stay(std::int64_t now_ns, const Geodetic& place) {
  if (legs_.empty()) return;
  Leg& leg = legs_.back();
  leg.to_ns = now_ns;
  leg.reached_m = std::max(std::isfinite(leg.reached_m) ? leg.reached_m : 0, leg.segment.locate(place).x());
}

// The nearest from the leg `first` on. A row on no way has one only where the route bridges it.
std::optional<DrivenRoute::Place> DrivenRoute::place_of(const Estimate& row, std::size_t first,
                                                        const std::optional<Place>& expected) const {
  std::optional<Place> best;
  double least_m = HUGE_VAL;
  bool is_on_route = row.way_id.has_value();
  for (std::size_t i = first;
       i < legs_.size() && legs_[i].from_ns - kDrivenRoute.slide_ns <= row.timestamp_ns; ++i) {
    const Leg& leg = legs_[i];
    is_on_route = is_on_route || (leg.from_ns <= row.timestamp_ns && row.timestamp_ns <= leg.to_ns);
    const Vector2d at = leg.segment.locate(row.position.value());
    const double along_m = std::clamp(at.x(), 0.0, leg.segment.length_m);
    const double distance_m = Vector2d(at.x() - along_m, at.y()).norm();
    const double leap_m =
        expected && legs_[expected->leg].chain == leg.chain ? leg.from_m + along_m - expected->at_m : 0;
    const double cost_m = distance_m + kDrivenRoute.leap_share * std::max(0.0, leap_m);
    if (distance_m > kDrivenRoute.beside_m || cost_m >= least_m) continue;
    least_m = cost_m;
    best = {i, leg.from_m + along_m};
  }
  return is_on_route ? best : std::nullopt;
}

void DrivenRoute::extend(std::vector<RouteStretch>& route, std::size_t leg, std::int64_t from_ns,
                         std::int64_t to_ns, double length_m) const {
  const RoadSegment& segment = legs_[leg].segment;
  if (route.empty() || route.back().to_ns != from_ns || route.back().way_id != segment.way_id ||
      route.back().is_forward != segment.is_forward) {
    const auto& [name, ref] = names_.at(segment.way_id);
    route.push_back({from_ns, to_ns, segment.way_id, name, ref, 0, segment.is_forward});
  }
  route.back().to_ns = to_ns;
  route.back().length_m += length_m;
}

std::vector<RouteStretch> DrivenRoute::lay(std::vector<Estimate>& rows) const {
  std::vector<RouteStretch> route;
  std::size_t first = 0;
  std::optional<Place> before;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    Estimate& row = rows[k];
    const std::int64_t from_ns = rows[k > 0 ? k - 1 : 0].timestamp_ns;
    if (row.timestamp_ns - from_ns > kPauseNs) before.reset();
    const double driven_m = before ? driven_between_m(rows[k - 1], row) : 0;
    while (first + 1 < legs_.size() && legs_[first].to_ns + kDrivenRoute.slide_ns < row.timestamp_ns) ++first;
    const std::optional<Place> expected =
        before ? std::optional(Place{before->leg, before->at_m + driven_m}) : std::nullopt;
    const std::optional<Place> place = row.position ? place_of(row, first, expected) : std::nullopt;
    if (before) {
      // The legs that were passed share the time and the distance by their lengths.
      const bool goes_on = place && legs_[place->leg].chain == legs_[before->leg].chain;
      const Place to = goes_on ? *place : *before;
      double done = 0;
      for (std::size_t leg = before->leg; leg <= to.leg; ++leg) {
        const double share =
            leg == to.leg ? 1 : (legs_[leg + 1].from_m - before->at_m) / (to.at_m - before->at_m + 1e-9);
        const auto time_at = [&](double part) {
          return from_ns + std::llround(part * static_cast<double>(row.timestamp_ns - from_ns));
        };
        extend(route, leg, time_at(done), time_at(share), (share - done) * driven_m);
        done = share;
      }
    }
    before = place;
    if (place) {
      first = place->leg;
      extend(route, first, row.timestamp_ns, row.timestamp_ns, 0);
      if (row.way_id) row.way_id = route.back().way_id;
    }
    if (const auto names = row.way_id ? names_.find(*row.way_id) : names_.end(); names != names_.end())
      row.road_name = names->second.first.empty() ? names->second.second : names->second.first;
  }
  return route;
}

}  // namespace wayfix
