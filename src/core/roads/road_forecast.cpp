#include "core/roads/road_forecast.hpp"

#include <algorithm>

namespace wayfix {
namespace {

struct RoadForecastParameters {
  /// More branches than this are each too unlikely to show.
  std::size_t most_branches = 12;
  /// The log-chance of a turn, for each unit by which its cosine falls short of 1: one driver in seven turns
  /// off at a crossing.
  double turning = -2.5;
  /// The same of leaving a way for another.
  double other_way = -0.7;
  /// And for each class by which that one is lower.
  double lower_class = -1;
  /// The same of the wrong way up a one-way street.
  double wrong_way = -8;
  /// The same of each second without a fix under open sky, where outages last some ten seconds.
  double hidden_in_open_per_s = -0.1;
  /// No tick passes more junctions than this; segments may have no length.
  std::size_t most_passed = 500;
};
constexpr RoadForecastParameters kForecast;

double log_chance_of_turn(const RoadSegment& from, const RoadSegment& to) {
  const int classes_down = static_cast<int>(to.carriageway.kind) - static_cast<int>(from.carriageway.kind);
  return kForecast.turning * (1 - from.direction.dot(to.direction)) +
         (to.way_id == from.way_id ? 0 : kForecast.other_way) +
         kForecast.lower_class * std::max(0, classes_down) +
         (to.wrong_way && !from.wrong_way ? kForecast.wrong_way : 0);
}

// Nothing at the end of the map or of a blind alley.
std::vector<RoadForecast::Branch> ways_on(RoadNetwork& network, const RoadForecast::Branch& branch) {
  const RoadSegment& from = branch.segment;
  network.load(from.place_at(from.length_m));
  std::vector<RoadForecast::Branch> next;
  double total = 0;
  for (const int index : network.leaving(from.to_node)) {
    const RoadSegment& to = network.segments()[index];
    if (to.to_node == from.from_node) continue;
    const double log_chance = log_chance_of_turn(from, to);
    next.push_back({to, branch.mean - Vector2d(from.length_m, 0), branch.covariance, branch.left_m,
                    branch.log_weight + log_chance});
    total += std::exp(log_chance);
  }
  for (RoadForecast::Branch& one : next) one.log_weight -= std::log(total);
  return next;
}

}  // namespace

Geodetic RoadForecast::Branch::place() const {
  const Vector2d aside = left_of(segment.direction) * (segment.lane.centre_m + left_m);
  return moved(segment.place_at(mean.x()), {aside.x(), aside.y(), 0});
}

void RoadForecast::advance(RoadNetwork& network, double duration_s, bool is_sky_hidden) {
  for (Branch& branch : branches_) {
    const Travel travel = traffic_on(branch.segment).over(duration_s);
    branch.mean = travel.from(branch.mean);
    branch.covariance = travel.jacobian * branch.covariance * travel.jacobian.transpose() + travel.noise;
    if (is_sky_hidden && !branch.segment.tunnel)
      branch.log_weight += kForecast.hidden_in_open_per_s * duration_s;
  }
  for (std::size_t i = 0, passed = 0; i < branches_.size() && passed < kForecast.most_passed;) {
    const std::vector<Branch> next = branches_[i].mean.x() > branches_[i].segment.length_m
                                         ? ways_on(network, branches_[i])
                                         : std::vector<Branch>();
    if (next.empty()) {
      ++i;
      continue;
    }
    ++passed;
    branches_[i] = next.front();
    branches_.insert(branches_.end(), next.begin() + 1, next.end());
  }
  std::stable_sort(branches_.begin(), branches_.end(),
                   [](const Branch& a, const Branch& b) { return a.log_weight > b.log_weight; });
  if (branches_.size() > kForecast.most_branches) branches_.resize(kForecast.most_branches);
}

}  // namespace wayfix
