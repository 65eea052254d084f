#include "core/fusion/smoother/road_gaps.hpp"

#include <algorithm>

#include "core/roads/route_search.hpp"

namespace wayfix {
namespace {

struct GapParameters {
  /// How far a car is from the mapped line, and how far from a fix roads are sought.
  double road_sigma_m = 4;
  double reach_m = 60;
  /// Hairpin bends make a road several times as long as the straight line, and a motorway's exits add this.
  double longest_per_straight = 4;
  double longest_extra_m = 1000;
  /// A route's excess over the straight line is exponential, with this mean and this share of the line more.
  double excess_m = 10;
  double excess_share = 0.15;
  /// Costs, as negative log-chances: that the map lacks the road, and that a route leaves or arrives against
  /// the known course, or on another way than the fixes beside the gap were matched to.
  double break_cost = 14;
  double against_course_cost = 6;
  double other_way_cost = 2;
  /// A course is known above this speed.
  double has_course_m_s = 2;
  /// A vehicle that ends a gap nearer than this to where it began has stood.
  double shortest_gap_m = 5;
  /// The speed at each end of a gap gives way to the mean one within this time.
  double speed_memory_s = 10;
  /// Midway, the distance driven has a sigma of this share of the route: a third of the time may be a stop.
  double midway_sigma_share = 0.15;
};
constexpr GapParameters kGaps;

/// A fix at the end of a gap.
struct Waypoint {
  const GraphNode* node = nullptr;
  /// Fixes close beside it show its course, its speed and its way.
  bool is_guided = false;

  [[nodiscard]] const NavState& state() const { return node->reading.state; }
  [[nodiscard]] double variance() const { return node->accuracy.position_covariance.trace() / 2; }
  [[nodiscard]] double road_variance() const { return variance() + square(kGaps.road_sigma_m); }
};

/// One place at which a fix may have been taken, and the best way to it.
struct RouteChoice {
  RouteSearch::Spot spot;
  double cost = 0;
  std::size_t before = 0;
  RouteSearch::Route route;
};
using RouteChoices = std::vector<RouteChoice>;

RouteChoices::const_iterator cheapest(const RouteChoices& choices) {
  return std::min_element(choices.begin(), choices.end(),
                          [](const auto& a, const auto& b) { return a.cost < b.cost; });
}

/// A route by the distance along it.
class Polyline {
 public:
  explicit Polyline(const RouteSearch::Route& route) : corners_(route.corners) {
    for (std::size_t i = 1; i < corners_.size(); ++i)
      along_m_.push_back(along_m_.back() + enu_offset(corners_[i - 1].first, corners_[i].first).norm() +
                         1e-9);
  }

  [[nodiscard]] double length_m() const { return along_m_.back(); }
  [[nodiscard]] std::int64_t way_at(double at_m) const { return corners_[next_corner(at_m)].second; }
  [[nodiscard]] Geodetic place_at(double at_m) const {
    const std::size_t next = next_corner(at_m);
    const double share =
        std::clamp((at_m - along_m_[next - 1]) / (along_m_[next] - along_m_[next - 1]), 0.0, 1.0);
    return moved(corners_[next - 1].first,
                 share * enu_offset(corners_[next - 1].first, corners_[next].first));
  }
  /// Over a car's length, which rounds the corners.
  [[nodiscard]] Vector2d direction_at(double at_m) const {
    return enu_offset(place_at(at_m - 2), place_at(at_m + 2)).head<2>().normalized();
  }

 private:
  [[nodiscard]] std::size_t next_corner(double at_m) const {
    return std::lower_bound(along_m_.begin() + 1, along_m_.end() - 1, at_m) - along_m_.begin();
  }

  const std::vector<std::pair<Geodetic, std::int64_t>>& corners_;
  std::vector<double> along_m_{0};
};

double course_cost(const Waypoint& end, const Vector2d& direction) {
  const Vector2d velocity = end.state().velocity().head<2>();
  if (!end.is_guided || velocity.norm() < kGaps.has_course_m_s) return 0;
  return kGaps.against_course_cost * (1 - direction.dot(velocity.normalized())) / 2;
}

RouteChoices route_choices(const Waypoint& from, const Waypoint& to, const RouteChoices& last,
                           RouteSearch& search) {
  const std::vector<RouteSearch::Spot> spots = search.spots_near(to.state().position, kGaps.reach_m);
  RouteChoices choices;
  choices.reserve(spots.size());
  for (const RouteSearch::Spot& spot : spots)
    choices.push_back({spot, last.empty() ? 0 : cheapest(last)->cost + kGaps.break_cost,
                       static_cast<std::size_t>(cheapest(last) - last.begin())});
  const double straight_m = enu_offset(from.state().position, to.state().position).head<2>().norm();
  const double longest_m =
      std::min(kGaps.longest_per_straight * straight_m + kGaps.longest_extra_m,
               kFastestVehicleMps * to_seconds(to.node->step.timestamp_ns - from.node->step.timestamp_ns));
  for (std::size_t i = 0; i < last.size(); ++i) {
    if (last[i].cost > cheapest(last)->cost + kGaps.break_cost) continue;
    std::vector<RouteSearch::Route> routes = search.routes(last[i].spot, spots, longest_m);
    for (std::size_t k = 0; k < spots.size(); ++k) {
      if (routes[k].corners.empty()) continue;
      const Polyline line(routes[k]);
      const double cost =
          last[i].cost +
          std::abs(routes[k].cost_m - straight_m) / (kGaps.excess_m + kGaps.excess_share * straight_m) +
          course_cost(from, line.direction_at(0)) + course_cost(to, line.direction_at(line.length_m()));
      if (cost < choices[k].cost) choices[k] = {spots[k], cost, i, std::move(routes[k])};
    }
  }
  const std::optional<std::int64_t>& way_id = to.node->reading.way_id;
  for (RouteChoice& choice : choices) {
    choice.cost += 0.5 * square(choice.spot.distance_m) / to.road_variance();
    if (to.is_guided && way_id && way_id != choice.spot.way_id) choice.cost += kGaps.other_way_cost;
  }
  return choices;
}

// The distance driven and the speed. The speed is the mean one but near a guided end, where it is that end's.
std::pair<double, double> progress_at(double time_s, double duration_s, double length_m, const Waypoint& from,
                                      const Waypoint& to) {
  const double mean = length_m / duration_s;
  const double memory_s = std::min(kGaps.speed_memory_s, duration_s / 3);
  const auto weight_at = [&](const Waypoint& end) {
    return end.is_guided ? end.state().velocity().norm() - mean : 0;
  };
  const double first = weight_at(from);
  const double last = weight_at(to);
  const auto unscaled = [&](double t) {
    return mean * t +
           memory_s * (first * (1 - std::exp(-t / memory_s)) +
                       last * (std::exp((t - duration_s) / memory_s) - std::exp(-duration_s / memory_s)));
  };
  const double scale = length_m / unscaled(duration_s);
  return {scale * unscaled(time_s), scale * (mean + first * std::exp(-time_s / memory_s) +
                                             last * std::exp((time_s - duration_s) / memory_s))};
}

void lay_rows(std::vector<Estimate>& rows, const Waypoint& from, const Waypoint& to,
              const RouteSearch::Route& route) {
  const Polyline line(route);
  if (line.length_m() < kGaps.shortest_gap_m) return;
  // The rows meet the track at each end, so nothing jumps.
  const Vector3d first_offset = enu_offset(line.place_at(0), from.state().position);
  const Vector3d last_offset = enu_offset(line.place_at(line.length_m()), to.state().position);
  const std::int64_t from_ns = from.node->step.timestamp_ns;
  const double duration_s = to_seconds(to.node->step.timestamp_ns - from_ns);
  auto row = std::partition_point(rows.begin(), rows.end(),
                                  [&](const Estimate& one) { return one.timestamp_ns < from_ns; });
  for (; row != rows.end() && row->timestamp_ns <= to.node->step.timestamp_ns; ++row) {
    const auto [at_m, speed_m_s] =
        progress_at(to_seconds(row->timestamp_ns - from_ns), duration_s, line.length_m(), from, to);
    const double share = std::clamp(at_m / line.length_m(), 0.0, 1.0);
    const Vector2d ahead = line.direction_at(at_m);
    NavState state{moved(line.place_at(at_m), (1 - share) * first_offset + share * last_offset)};
    state.R_body_vehicle = from.state().R_body_vehicle;
    state.R_enu_body = yaw_rotation(angle_of(ahead)) * state.R_body_vehicle.conjugate();
    state.values.segment<2>(kV) = std::max(0.0, speed_m_s) * ahead;

    const double time_share = to_seconds(row->timestamp_ns - from_ns) / duration_s;
    const double midway = 4 * time_share * (1 - time_share);
    // In a short gap the vehicle's inertia bounds it better.
    const double along_m =
        std::min(kGaps.midway_sigma_share * midway * line.length_m(), row->radius_95_m / kRadius95PerSigma);
    const double variance =
        (1 - share) * from.variance() + share * to.variance() + midway * square(kGaps.road_sigma_m) / 4;
    *row = estimate_of(row->timestamp_ns, state,
                       {variance * Matrix2d::Identity() + square(along_m) * ahead * ahead.transpose(), 0});
    row->way_id = line.way_at(at_m);
    row->status = Status::kTracking;
  }
}

// Viterbi's algorithm over one run of gaps.
void lay_run(std::vector<Estimate>& rows, const std::vector<Waypoint>& run, RouteSearch& search) {
  std::vector<RouteChoices> chain{route_choices(run[0], run[0], {}, search)};
  for (std::size_t i = 1; i < run.size(); ++i)
    chain.push_back(route_choices(run[i - 1], run[i], chain.back(), search));
  std::optional<std::size_t> chosen;
  for (std::size_t i = run.size() - 1; i > 0; --i) {
    if (chain[i].empty()) {
      chosen.reset();
      continue;
    }
    const RouteChoice& choice = chosen ? chain[i][*chosen] : *cheapest(chain[i]);
    if (!choice.route.corners.empty()) lay_rows(rows, run[i - 1], run[i], choice.route);
    chosen = choice.before;
  }
}

}  // namespace

void drive_gaps_along_roads(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph,
                            RoadSource& roads) {
  RouteSearch search(roads);
  // The last fix, and the fixes before it that each ended a gap.
  std::vector<Waypoint> run;
  const auto end_run = [&](bool is_guided) {
    if (run.size() > 1) {
      run.back().is_guided = is_guided;
      lay_run(rows, run, search);
    }
    run.clear();
  };
  for (const GraphNode& node : graph) {
    if (!node.anchored || !node.step.is_blind() || node.step.duration_s == 0)
      end_run(node.step.duration_s > 0);
    if (!node.anchored || !node.step.gnss || node.reading.choices.gnss == GnssVerdict::kIgnored) continue;
    const bool is_guided = node.step.gnss->interval_s <= kGuidingFixIntervalS;
    if (is_guided) end_run(true);
    run.push_back({&node, is_guided});
  }
  end_run(false);
}

}  // namespace wayfix
