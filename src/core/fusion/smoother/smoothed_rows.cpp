#include "core/fusion/smoother/smoothed_rows.hpp"

#include <algorithm>

#include "core/fusion/filter/pose_fixes.hpp"
#include "core/fusion/live_output.hpp"

namespace wayfix {
namespace {

double time_to_nearest(const std::vector<std::int64_t>& times_ns, std::int64_t now_ns) {
  const auto after = std::lower_bound(times_ns.begin(), times_ns.end(), now_ns);
  double nearest = 1e9;
  if (after != times_ns.end()) nearest = to_seconds(*after - now_ns);
  if (after != times_ns.begin()) nearest = std::min(nearest, to_seconds(now_ns - *std::prev(after)));
  return nearest;
}

}  // namespace

SmoothedDrive smoothed_rows(const std::deque<GraphNode>& graph, std::vector<Estimate> live) {
  SmoothedDrive drive{std::move(live), {}, {}};
  if (graph.empty()) return {};
  std::vector<std::int64_t> trusted_ns;
  MapError map_error;
  for (const GraphNode& node : graph) {
    if (node.reading.choices.trusts_pose_fixes) {
      trusted_ns.push_back(node.step.timestamp_ns);
      drive.accepted_pose_fixes += std::ssize(node.step.pose_edges);
      if (!map_error.is_known()) map_error.follow(node.step, true);
    }
    if (!node.step.gnss || !node.anchored) continue;
    (node.reading.choices.trusts_fix() ? trusted_ns : drive.rejected_fixes_ns)
        .push_back(node.step.gnss->fix.timestamp_ns);
  }
  std::sort(trusted_ns.begin(), trusted_ns.end());
  std::size_t next = 0;
  for (Estimate& row : drive.estimates) {
    for (; next + 1 < graph.size() && graph[next].step.timestamp_ns < row.timestamp_ns; ++next)
      map_error.follow(graph[next].step, graph[next].reading.choices.trusts_pose_fixes);
    const GraphNode& node = graph[next];
    const NavState& after = node.reading.state;
    const double back_s = to_seconds(node.step.timestamp_ns - row.timestamp_ns);
    NavState state = after;
    if (node.reading.prior) {
      state.position = moved(after.position, -back_s * after.velocity());
    } else if (back_s > 0 && node.step.duration_s > 0) {
      state = after.plus(graph[next - 1].reading.state.minus(after) * (back_s / node.step.duration_s));
    }
    drive.scales.push_back(state.scale());
    if (!node.anchored) continue;
    const Status status = status_of(node.radius_95_m, time_to_nearest(trusted_ns, row.timestamp_ns),
                                    node.reading.way_id.has_value());
    row = {row.timestamp_ns,
           state.position,
           state.R_enu_body,
           state.velocity().norm(),
           map_error.widened(node.radius_95_m),
           node.reading.way_id,
           status,
           state.velocity()};
  }
  return drive;
}

}  // namespace wayfix
