#include "io/maps/road_notes.hpp"

#include <osmium/osm.hpp>
#include <set>
#include <string_view>

namespace wayfix {
namespace {

std::string_view tag_of(const osmium::OSMObject& object, const char* key) {
  return object.tags().get_value_by_key(key, "");
}

// The other values of the key narrow the road, and leave its surface level.
bool is_raised(std::string_view traffic_calming) {
  static const std::set<std::string_view> level{"",        "no",     "island",       "painted_island",
                                                "chicane", "choker", "choked_island"};
  return !level.contains(traffic_calming);
}

}  // namespace

void RoadNotes::add(const osmium::Relation& relation) {
  std::string_view rule = tag_of(relation, "restriction:motorcar");
  if (rule.empty() && tag_of(relation, "except").find("motorcar") == std::string_view::npos)
    rule = tag_of(relation, "restriction");
  const bool is_only = rule.starts_with("only_");
  if (!relation.visible() || !(is_only || rule.starts_with("no_")) || rule.ends_with("_on_red")) return;
  const auto members = [&](std::string_view role, osmium::item_type type) {
    std::vector<std::int64_t> ids;
    for (const osmium::RelationMember& member : relation.members()) {
      if (member.role() == role && member.type() == type) ids.push_back(member.ref());
    }
    return ids;
  };
  const std::vector<std::int64_t> via = members("via", osmium::item_type::node);
  const std::vector<std::int64_t> onto = members("to", osmium::item_type::way);
  if (via.size() != 1 || (is_only && onto.size() != 1)) return;
  for (const std::int64_t from : members("from", osmium::item_type::way)) {
    for (const std::int64_t to : onto) restrictions_[from].push_back({via[0], to, is_only});
  }
}

void RoadNotes::add(const osmium::Node& node) {
  if (node.tags().empty()) return;
  if (tag_of(node, "railway").ends_with("level_crossing")) {
    features_[node.id()] = RoadFeature::Kind::kLevelCrossing;
  } else if (is_raised(tag_of(node, "traffic_calming"))) {
    features_[node.id()] = RoadFeature::Kind::kTrafficCalming;
  }
}

void RoadNotes::annotate(const osmium::Way& way, Road& road) const {
  if (const auto found = restrictions_.find(way.id()); found != restrictions_.end())
    road.turn_restrictions = found->second;
  if (way.nodes().empty()) return;
  for (const osmium::NodeRef& node : way.nodes()) {
    if (const auto found = features_.find(node.ref()); found != features_.end())
      road.features.push_back({node.ref(), found->second});
  }
  // A bridge and a raised table are ways of their own, and jolt at their ends.
  const bool is_bridge = !tag_of(way, "bridge").empty() && tag_of(way, "bridge") != "no";
  if (!is_bridge && !is_raised(tag_of(way, "traffic_calming"))) return;
  for (const osmium::NodeRef& end : {way.nodes().front(), way.nodes().back()})
    road.features.push_back(
        {end.ref(), is_bridge ? RoadFeature::Kind::kBridgeJoint : RoadFeature::Kind::kTrafficCalming});
}

}  // namespace wayfix
