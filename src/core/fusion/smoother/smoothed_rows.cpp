#include "core/fusion/smoother/smoothed_rows.hpp"

#include <algorithm>

#include "core/fusion/filter/gnss_edge.hpp"
#include "core/fusion/gnss/unmodelled_error.hpp"
#include "core/fusion/lane/lane_filter.hpp"

namespace wayfix {
namespace {

double time_to_nearest(const std::vector<std::int64_t>& times_ns, std::int64_t now_ns) {
  const auto after = std::lower_bound(times_ns.begin(), times_ns.end(), now_ns);
  double nearest = 1e9;
  if (after != times_ns.end()) nearest = to_seconds(*after - now_ns);
  if (after != times_ns.begin()) nearest = std::min(nearest, to_seconds(now_ns - *std::prev(after)));
  return nearest;
}

// Linear, but for the long steps between lone fixes, which bend with their mean acceleration.
NavState between(const NavState& before, const NavState& after, const Step& step, double back_s) {
  const double share = back_s / step.duration_s;
  StateVector change = before.minus(after) * share;
  if (step.is_blind())
    change.segment<3>(kP) += (before.velocity() - after.velocity()) * back_s * (1 - share) / 2;
  return after.plus(change);
}

std::optional<ReceiverQuality> receiver_quality(const std::deque<GraphNode>& graph) {
  ReceiverQuality quality;
  double count = 0;
  for (const GraphNode& node : graph) {
    if (!node.step.gnss || !node.anchored || node.step.gnss->is_stale) continue;
    const WeighedFix& gnss = *node.step.gnss;
    const GnssErrors errors = gnss_errors(node.step);
    ++count;
    quality.error_m +=
        2 * square(errors.total_m()) + node.reading.state.values.segment<2>(Slot::kFalseOffset).squaredNorm();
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

}  // namespace

SmoothedDrive smoothed_rows(const std::deque<GraphNode>& graph, std::vector<Estimate> live) {
  SmoothedDrive drive{std::move(live), {}, {}};
  if (graph.empty()) return {};
  drive.receiver = receiver_quality(graph);
  std::vector<std::int64_t> trusted_ns;
  UnmodelledError unmodelled;
  for (const GraphNode& node : graph) {
    if (node.reading.choices.trusts_pose_fixes) {
      trusted_ns.push_back(node.step.timestamp_ns);
      drive.accepted_pose_fixes += std::ssize(node.step.pose_edges);
      if (!unmodelled.is_known()) unmodelled.follow(node.step, true);
    }
    if (!node.step.gnss || !node.anchored) continue;
    (node.reading.choices.trusts_fix() ? trusted_ns : drive.rejected_fixes_ns)
        .push_back(node.step.gnss->fix.timestamp_ns);
  }
  std::sort(trusted_ns.begin(), trusted_ns.end());
  std::size_t next = 0;
  for (Estimate& row : drive.estimates) {
    for (; next + 1 < graph.size() && graph[next].step.timestamp_ns < row.timestamp_ns; ++next)
      unmodelled.follow(graph[next].step, graph[next].reading.choices.trusts_pose_fixes);
    const GraphNode& node = graph[next];
    const NavState& after = node.reading.state;
    const double back_s = to_seconds(node.step.timestamp_ns - row.timestamp_ns);
    NavState state = after;
    if (node.reading.prior) {
      state.position = moved(after.position, -back_s * after.velocity());
    } else if (back_s > 0 && node.step.duration_s > 0) {
      state = between(graph[next - 1].reading.state, after, node.step, back_s);
    }
    drive.scales.push_back(state.scale());
    if (!node.anchored) continue;
    row = estimate_of(row.timestamp_ns, state, node.accuracy);
    row.way_id = node.reading.way_id;
    row.status =
        status_of(row.radius_95_m, time_to_nearest(trusted_ns, row.timestamp_ns), row.way_id.has_value());
    tell_lane(node.lane, row);
    widen(row, unmodelled.widened(row.radius_95_m));
  }
  return drive;
}

}  // namespace wayfix
