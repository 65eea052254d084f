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

}  // namespace

Road TaggedWay::through(std::vector<RoadNode> nodes) const {
  Road whole = road;
  if (is_reversed) std::reverse(nodes.begin(), nodes.end());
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
  road.lanes = static_cast<std::uint8_t>(leading_number(tag("lanes"), 1, 16));
  if (tag("driving_side") == "left") road.side = DrivingSide::kLeft;
  if (tag("driving_side") == "right") road.side = DrivingSide::kRight;
  const bool in_feet = tag("width").find_first_of("'f") != std::string_view::npos;
  road.width_m = static_cast<float>(leading_number(tag("width"), 2, 60) * (in_feet ? kFootM : 1));
  road.name = tag("name");
  road.ref = tag("ref");
  return TaggedWay{road, reversed};
}

std::string drivable_highways() {
  std::string joined;
  for (const auto& [name, kind] : highway_kinds()) joined += (joined.empty() ? "" : "|") + name;
  return joined;
}

}  // namespace wayfix
