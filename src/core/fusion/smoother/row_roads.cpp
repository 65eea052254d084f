#include "core/fusion/smoother/hindsight.hpp"

#include <utility>

#include "core/roads/driven_route.hpp"

namespace wayfix {

std::vector<RouteStretch> put_rows_on_route(std::vector<Estimate>& rows, const std::deque<GraphNode>& graph,
                                            RoadNetwork& network) {
  constexpr std::size_t kFixesForDirection = 3;
  DrivenRoute route(network);
  double driven_m = 0;
  double unmatched_m = 0;
  for (std::size_t i = 0; i < graph.size() && network.has_source(); ++i) {
    const Reading& reading = graph[i].reading;
    const std::int64_t now_ns = graph[i].step.timestamp_ns;
    const GraphNode& before = graph[i > 0 ? i - 1 : 0];
    const double step_m = enu_offset(before.reading.state.position, reading.state.position).head<2>().norm();
    const RoadRoute* carried = reading.choices.route();
    driven_m += step_m;
    if (carried != nullptr) {
      const std::vector<RoadSegment> segments = carried->segments();
      route.add(segments.front(), before.step.timestamp_ns, driven_m - step_m, std::exchange(unmatched_m, 0));
      route.add(segments.front(), now_ns, 0);
      for (std::size_t k = 1; k + 1 < segments.size(); ++k)
        route.pass(segments[k], before.step.timestamp_ns, now_ns);
      if (segments.size() > 1)
        route.pass(reading.choices.road.value().segment, before.step.timestamp_ns, now_ns);
    } else if (!reading.way_id || reading.prior || graph[i].step.is_gap()) {
      unmatched_m += step_m;
    }
    // A road is chosen by its direction, which the first fixes do not have yet.
    if (reading.choices.road && route.is_empty() && i <= kFixesForDirection &&
        unmatched_m < kLongestUnmatchedM / 2)
      route.add(reading.choices.road->segment, graph[0].step.timestamp_ns, 0);
    if (reading.choices.road)
      route.add(reading.choices.road->segment, now_ns, std::exchange(driven_m, 0),
                std::exchange(unmatched_m, 0));
    if (reading.way_id && unmatched_m == 0) route.stay(now_ns, reading.state.position);
  }
  return route.lay(rows);
}

}  // namespace wayfix
