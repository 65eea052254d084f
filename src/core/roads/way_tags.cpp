#include "core/roads/way_tags.hpp"

#include <algorithm>
#include <map>

namespace wayfix {

namespace {

const std::map<std::string, RoadKind, std::less<>>& highway_kinds() {
  static const std::map<std::string, RoadKind, std::less<>> kinds{
      {"motorway", RoadKind::kMotorway},    {"trunk", RoadKind::kMotorway},
      {"motorway_link", RoadKind::kMain},   {"trunk_link", RoadKind::kMain},
      {"primary", RoadKind::kMain},         {"primary_link", RoadKind::kMain},
      {"secondary", RoadKind::kMain},       {"secondary_link", RoadKind::kMain},
      {"tertiary", RoadKind::kMain},        {"tertiary_link", RoadKind::kMain},
      {"unclassified", RoadKind::kStreet},  {"residential", RoadKind::kStreet},
      {"living_street", RoadKind::kStreet}, {"road", RoadKind::kStreet},
      {"busway", RoadKind::kService},       {"service", RoadKind::kService},
      {"track", RoadKind::kService}};
  return kinds;
}

// The number that a value starts with, as in "2;3" or "5.5 m"; 0 if that is out of range.
double leading_number(std::string_view value, double least, double most) {
  const bool is_negative = value.starts_with('-');
  double number = 0;
  double divisor = 0;
  for (const char c : value.substr(is_negative ? 1 : 0)) {
    if ((c == '.' || c == ',') && divisor == 0) {
      divisor = 1;
    } else if (c >= '0' && c <= '9') {
      number = 10 * number + (c - '0');
      divisor *= 10;
    } else {
      break;
    }
  }
  number /= std::max(divisor, 1.0) * (is_negative ? -1 : 1);
  return number >= least && number <= most ? number : 0;
}

using Tags = std::function<std::string_view(const char*)>;

constexpr double kMostTaggedLanes = 16;

// Whether one lane's value of turn:lanes leaves the road, or ends, on that side.
bool ends_at(std::string_view turns, std::string_view side, std::string_view other_side) {
  if (turns.starts_with("merge_to_")) return turns.ends_with(other_side);
  return (turns.find(side) != std::string_view::npos || (side == "left" && turns == "reverse")) &&
         turns.find("through") == std::string_view::npos && turns.find(other_side) == std::string_view::npos;
}

// `suffix` is that of one direction's keys.
RoadLanes lanes_of_tags(const Tags& tag, const std::string& suffix) {
  RoadLanes lanes;
  std::vector<std::string_view> turns;
  const std::string_view all_turns = tag(("turn:lanes" + suffix).c_str());
  for (std::size_t from = 0; !all_turns.empty() && from <= all_turns.size(); from += turns.back().size() + 1)
    turns.push_back(all_turns.substr(from, all_turns.find('|', from) - from));
  if (static_cast<double>(turns.size()) > kMostTaggedLanes) turns.clear();
  while (lanes.ending_left < turns.size() && ends_at(turns[lanes.ending_left], "left", "right"))
    ++lanes.ending_left;
  while (lanes.ending_right < turns.size() &&
         ends_at(turns[turns.size() - 1 - lanes.ending_right], "right", "left"))
    ++lanes.ending_right;
  // turn:lanes also lists cycle lanes, which `lanes` does not count.
  lanes.count =
      static_cast<std::uint8_t>(leading_number(tag(("lanes" + suffix).c_str()), 1, kMostTaggedLanes));
  if (lanes.count == 0) lanes.count = static_cast<std::uint8_t>(turns.size());

  const std::string_view placement = tag(("placement" + suffix).c_str());
  for (const auto& [prefix, from_right] :
       {std::pair<std::string_view, double>("left_of:", 1), {"middle_of:", 0.5}, {"right_of:", 0}}) {
    const double lane = placement.starts_with(prefix)
                            ? leading_number(placement.substr(prefix.size()), 1, kMostTaggedLanes)
                            : 0;
    if (lane > 0) lanes.placement = static_cast<float>(lane - from_right);
  }
  return lanes;
}

void read_lanes(const Tags& tag, bool is_reversed, Road& road) {
  road.lanes = static_cast<std::uint8_t>(leading_number(tag("lanes"), 1, kMostTaggedLanes));
  if (!road.one_way) {
    road.forward = lanes_of_tags(tag, ":forward");
    road.backward = lanes_of_tags(tag, ":backward");
    road.lanes_both_ways = static_cast<std::uint8_t>(leading_number(tag("lanes:both_ways"), 1, 2));
    return;
  }
  road.forward = lanes_of_tags(tag, "");
  // `lanes` also counts a contraflow lane, as for buses.
  road.backward.count = lanes_of_tags(tag, is_reversed ? ":forward" : ":backward").count;
  // A placement without a suffix is as seen along the drawn way.
  if (is_reversed && road.forward.placement)
    road.forward.placement = static_cast<float>(road.forward.count) - *road.forward.placement;
  if (road.forward.count == 0) road.forward = lanes_of_tags(tag, is_reversed ? ":backward" : ":forward");
}

// The most specific key that is set decides.
bool is_closed_to_cars(const Tags& tag) {
  for (const char* key : {"motorcar", "motor_vehicle", "vehicle", "access"}) {
    const std::string_view value = tag(key);
    if (!value.empty())
      return value == "no" || value == "private" || value == "agricultural" || value == "forestry";
  }
  return tag("highway") == "busway";
}

}  // namespace

Road TaggedWay::through(std::vector<RoadNode> nodes) const {
  Road whole = road;
  if (road.is_reversed) std::reverse(nodes.begin(), nodes.end());
  whole.nodes = std::move(nodes);
  return whole;
}

std::optional<TaggedWay> way_of_tags(std::int64_t way_id,
                                     const std::function<std::string_view(const char*)>& tag) {
  constexpr double kFootM = 0.3048;
  const auto kind = highway_kinds().find(tag("highway"));
  if (kind == highway_kinds().end() || tag("area") == "yes") return std::nullopt;
  const auto is_set = [&](const char* key) { return !tag(key).empty() && tag(key) != "no"; };
  const std::string_view one_way = tag("oneway");
  const bool implied =
      tag("highway") == "motorway" || tag("junction") == "roundabout" || tag("junction") == "circular";
  const bool reversed = one_way == "-1" || one_way == "reverse";
  Road road;
  road.way_id = way_id;
  road.kind = kind->second;
  road.one_way =
      reversed || one_way == "yes" || one_way == "true" || one_way == "1" || (implied && one_way.empty());
  road.tunnel = is_set("tunnel");
  road.layer = static_cast<std::int8_t>(leading_number(tag("layer"), -5, 5));
  if (road.layer == 0 && is_set("bridge")) road.layer = 1;
  read_lanes(tag, reversed, road);
  road.is_restricted = is_closed_to_cars(tag);
  if (tag("driving_side") == "left") road.side = DrivingSide::kLeft;
  if (tag("driving_side") == "right") road.side = DrivingSide::kRight;
  const bool in_feet = tag("width").find_first_of("'f") != std::string_view::npos;
  road.width_m = static_cast<float>(leading_number(tag("width"), 2, 60) * (in_feet ? kFootM : 1));
  road.name = tag("name");
  road.ref = tag("ref");
  road.is_reversed = reversed;
  return TaggedWay{road};
}

std::string drivable_highways() {
  std::string joined;
  for (const auto& [name, kind] : highway_kinds()) joined += (joined.empty() ? "" : "|") + name;
  return joined;
}

}  // namespace wayfix
