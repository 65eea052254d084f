#include "core/fusion/smoother/stays.hpp"

#include "core/fusion/filter/gnss_edge.hpp"

namespace wayfix {
namespace {

struct StayParameters {
  /// Longer than a red light, at which a queue still creeps.
  double shortest_s = 180;
  /// The cloud of a parked receiver, in sigmas of its error. Reflections that stand still reach this far.
  double radius_sigmas = 10;
  /// A receiver that states a higher speed is believed.
  double rolling_m_s = 1;
};
constexpr StayParameters kStays;

bool may_be_parked(const GraphNode& node) {
  const Step& step = node.step;
  return node.anchored && step.coasts() && !step.is_gap() && !step.wheel_speed_m_s &&
         !(step.gnss && step.gnss->velocity.trusts_speeds &&
           step.gnss->fix.speed_m_s.value_or(0) > kStays.rolling_m_s);
}

// The last standing node before the vehicle leaves the cloud that begins at `first`.
std::size_t end_of_stay(const std::deque<GraphNode>& nodes, std::size_t first) {
  const Geodetic& origin = nodes[first].reading.state.position;
  Vector2d centre = Vector2d::Zero();
  std::size_t last = first;
  for (std::size_t i = first + 1; i < nodes.size() && may_be_parked(nodes[i]); ++i) {
    const Vector2d off = enu_offset(origin, nodes[i].reading.state.position).head<2>() - centre;
    if (nodes[i].step.gnss &&
        off.norm() >
            kStays.radius_sigmas * gnss_errors(nodes[i].step, nodes[i].reading.choices.regime).total_m())
      break;
    centre += off / static_cast<double>(i - first + 1);
    if (nodes[i].reading.choices.standing) last = i;
  }
  return last;
}

}  // namespace

void mark_stays(std::deque<GraphNode>& nodes) {
  for (std::size_t first = 0; first < nodes.size(); ++first) {
    if (!nodes[first].reading.choices.standing || !may_be_parked(nodes[first])) continue;
    const std::size_t last = end_of_stay(nodes, first);
    if (to_seconds(nodes[last].step.timestamp_ns - nodes[first].step.timestamp_ns) < kStays.shortest_s)
      continue;
    const std::optional<std::int64_t> way_id = nodes[first].reading.way_id;
    for (; first < last; ++first) {
      Reading& reading = nodes[first + 1].reading;
      reading.choices.standing = true;
      if (reading.choices.gnss == GnssVerdict::kDiverged) reading.choices.gnss = GnssVerdict::kGood;
      reading.choices.road.reset();
      reading.way_id = way_id;
    }
  }
}

}  // namespace wayfix
