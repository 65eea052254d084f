#include "core/fusion/smoother/smoothed_rows.hpp"

#include <algorithm>

#include "core/fusion/filter/gnss_edge.hpp"
#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/lane/lane_filter.hpp"

namespace wayfix {
namespace {

// In a gap, the speed at each end gives way to the mean one within this time.
constexpr double kEndSpeedLastsS = 10;
// Midway along a route the vehicle is this far from the lane that it had at the ends.
constexpr double kMidwayAcrossM = 2;

double time_to_nearest(const std::vector<std::int64_t>& times_ns, std::int64_t now_ns) {
  const auto after = std::lower_bound(times_ns.begin(), times_ns.end(), now_ns);
  double nearest = 1e9;
  if (after != times_ns.end()) nearest = to_seconds(*after - now_ns);
  if (after != times_ns.begin()) nearest = std::min(nearest, to_seconds(now_ns - *std::prev(after)));
  return nearest;
}

/// The solution at one instant.
struct Solved {
  NavState state;
  Accuracy accuracy;
  std::optional<std::int64_t> way_id;
};

// The distance driven and the speed, which is the mean one but near each end.
std::pair<double, double> progress_at(double time_s, double duration_s, double length_m,
                                      const Vector2d& end_speeds) {
  const double memory_s = std::min(kEndSpeedLastsS, duration_s / 3);
  const double mean = length_m / duration_s;
  const Vector2d excess = end_speeds.cwiseMax(0).cwiseMin(3 * mean).array() - mean;
  const auto fading = [&](double t) {
    return Vector2d(std::exp(-t / memory_s), std::exp((t - duration_s) / memory_s));
  };
  const auto unscaled = [&](double t) {
    return mean * t + memory_s * Vector2d(-excess[0], excess[1]).dot(fading(t) - fading(0));
  };
  const double scale = length_m / (unscaled(duration_s) + 1e-9);
  return {scale * unscaled(time_s), scale * (mean + excess.dot(fading(time_s)))};
}

// The rows meet the solution at each end, so nothing jumps.
void ride(const RoadRoute& route, const NavState& before, double share, double duration_s, Solved& at) {
  const NavState after = at.state;
  const double from_m = route.first_direction().dot(enu_offset(route.start(), before.position).head<2>());
  const double to_m =
      route.length_m() + route.last_direction().dot(enu_offset(route.end(), after.position).head<2>());
  const auto [driven_m, speed_m_s] = progress_at(share * duration_s, duration_s, std::abs(to_m - from_m),
                                                 {before.velocity().norm(), after.velocity().norm()});
  const double at_m = from_m + std::copysign(driven_m, to_m - from_m);
  const Vector2d ahead = route.direction_at(at_m);
  const Vector3d first = enu_offset(route.place_at(from_m), before.position);
  const Vector3d last = enu_offset(route.place_at(to_m), after.position);
  const Vector2d aside =
      left_of(ahead) * std::lerp(left_of(route.direction_at(from_m)).dot(first.head<2>()),
                                 left_of(route.direction_at(to_m)).dot(last.head<2>()), share);
  at.state.position =
      moved(route.place_at(at_m), {aside.x(), aside.y(), std::lerp(first.z(), last.z(), share)});
  at.state.values.segment<3>(kV) << speed_m_s * ahead, 0;
  at.state.R_enu_body = yaw_rotation(angle_of(ahead)) * after.R_body_vehicle.conjugate();
  at.way_id = route.way_at(at_m);
  // The distance is tied down at both ends, and has the variances from each in parallel.
  const double since_m2 = route.traffic().over(share * duration_s).noise(0, 0) + 1e-9;
  const double until_m2 = route.traffic().over((1 - share) * duration_s).noise(0, 0) + 1e-9;
  const double along_m2 = std::min(1 / (1 / since_m2 + 1 / until_m2), square((to_m - from_m) / 4));
  at.accuracy = {at.accuracy.position_covariance + along_m2 * ahead * ahead.transpose() +
                     4 * share * (1 - share) * square(kMidwayAcrossM) * Matrix2d::Identity(),
                 0};
}

// `share` of the way from one node to the next.
Solved between(const GraphNode& before, const GraphNode& node, double share) {
  const NavState& first = before.reading.state;
  const NavState& last = node.reading.state;
  const double dt = node.step.duration_s;
  Solved at{last, node.accuracy, node.reading.way_id};
  at.accuracy.position_covariance +=
      (1 - share) * (before.accuracy.position_covariance - node.accuracy.position_covariance);
  if (const RoadRoute* route = node.reading.choices.route()) {
    ride(*route, first, share, dt, at);
    return at;
  }
  StateVector change = first.minus(last) * (1 - share);
  if (node.step.coasts()) {
    // The mean and the variance of a path under white acceleration, given both its ends: a cubic spline.
    const Vector3d mean = enu_offset(first.position, last.position) / dt;
    const Vector3d early = first.velocity() - mean;
    const Vector3d late = last.velocity() - mean;
    const double midway = share * (1 - share);
    change.segment<3>(kP) += dt * midway * ((1 - share) * early - share * late);
    change.segment<3>(kV) -= 3 * midway * (early + late);
    if (!node.reading.choices.standing)
      at.accuracy.position_covariance.diagonal().array() +=
          square(node.step.parameters->motion.cornering_walk_m_s) * std::pow(midway * dt, 3) / 3;
    if (node.step.is_gap()) at.way_id.reset();
  }
  at.state = last.plus(change);
  return at;
}

std::optional<ReceiverQuality> receiver_quality(const std::deque<GraphNode>& graph) {
  ReceiverQuality quality;
  double count = 0;
  for (const GraphNode& node : graph) {
    if (!node.step.gnss || !node.anchored) continue;
    const WeighedFix& gnss = *node.step.gnss;
    const GnssErrors errors = gnss_errors(node.step, node.reading.choices.regime);
    ++count;
    quality.error_m +=
        2 * square(errors.total_m()) + node.reading.state.values.segment<2>(Slot::kReflection).squaredNorm();
    quality.scatter_m += 2 * square(errors.scatter_m);
    if (!gnss.fix.speed_m_s) continue;
    quality.speeds_are_false = !gnss.velocity.trusts_speeds;
    quality.bearings_are_false = !gnss.velocity.trusts_bearings;
    quality.speed_lag_s = gnss.velocity.trusts_speeds ? std::optional(gnss.velocity.lag_s) : std::nullopt;
  }
  if (count == 0) return std::nullopt;
  quality.error_m = std::sqrt(quality.error_m / count);
  quality.scatter_m = std::sqrt(quality.scatter_m / count);
  return quality;
}

// Each goes into the row in which the vehicle is over the line.
void mark_lane_changes(const std::deque<GraphNode>& graph, std::vector<Estimate>& rows) {
  for (Estimate& row : rows) row.lane_change = LaneChange::kNone;
  for (const GraphNode& node : graph) {
    const auto [side, age_s] = node.step.lane_change;
    if (side == 0 || rows.empty()) continue;
    const std::int64_t over_ns = node.step.timestamp_ns - to_nanoseconds(age_s);
    std::partition_point(rows.begin(), rows.end() - 1, [&](const Estimate& row) {
      return row.timestamp_ns < over_ns;
    })->lane_change = side > 0 ? LaneChange::kLeft : LaneChange::kRight;
  }
}

}  // namespace

SmoothedDrive smoothed_rows(const std::deque<GraphNode>& graph, std::vector<Estimate> live,
                            const Quaterniond& R_body_vehicle) {
  SmoothedDrive drive{std::move(live), {}, {}};
  if (graph.empty()) return {};
  drive.receiver = receiver_quality(graph);
  std::vector<std::int64_t> trusted_ns;
  double datum_m = 0;
  for (const GraphNode& node : graph) {
    if (node.reading.choices.trusts_pose_fixes) {
      if (drive.accepted_pose_fixes == 0 && trusted_ns.empty())
        datum_m = datum_sigma_after(node.step, node.reading.choices, 0);
      trusted_ns.push_back(node.step.timestamp_ns);
      drive.accepted_pose_fixes += std::ssize(node.step.pose_edges);
    }
    if (!node.step.gnss || !node.anchored) continue;
    (is_usable(node.step, node.reading.choices, node.reading.state) ? trusted_ns : drive.rejected_fixes_ns)
        .push_back(node.step.gnss->fix.timestamp_ns);
  }
  std::sort(trusted_ns.begin(), trusted_ns.end());
  std::size_t next = 0;
  CourseKeeper course;
  course.R_body_vehicle = R_body_vehicle;

  for (Estimate& row : drive.estimates) {
    for (; next + 1 < graph.size() && graph[next].step.timestamp_ns < row.timestamp_ns; ++next)
      datum_m = datum_sigma_after(graph[next].step, graph[next].reading.choices, datum_m);
    const GraphNode& node = graph[next];
    const double back_s = to_seconds(node.step.timestamp_ns - row.timestamp_ns);
    Solved at{node.reading.state, node.accuracy, node.reading.way_id};
    if (node.reading.prior && (next == 0 || !node.step.is_gap() || !graph[next - 1].anchored)) {
      at.state.position = moved(at.state.position, -back_s * at.state.velocity());
      at.accuracy.position_covariance.diagonal().array() +=
          square(node.step.parameters->motion.cornering_walk_m_s) * std::pow(std::abs(back_s), 3) / 3;
    } else if (back_s > 0 && node.step.duration_s > 0) {
      at = between(graph[next - 1], node, 1 - back_s / node.step.duration_s);
    }
    drive.scales.push_back(at.state.scale());
    if (!node.anchored) continue;
    course.follow(at.state, at.accuracy);

    at.accuracy.position_covariance.diagonal().array() += square(datum_m);
    row = estimate_of(row.timestamp_ns, at.state, at.accuracy);
    row.way_id = at.way_id;

    // A route between two fixes is known, however long it is.
    row.status = node.reading.choices.route() != nullptr
                     ? Status::kTracking
                     : status_of(row.radius_95_m, time_to_nearest(trusted_ns, row.timestamp_ns),
                                 row.way_id.has_value());
    if (!node.step.is_gap()) tell_lane(node.lane, row);
  }
  mark_lane_changes(graph, drive.estimates);
  return drive;
}

}  // namespace wayfix
