#include "formats/osm_reader.hpp"

#include <algorithm>
#include <map>
#include <osmium/io/any_compression.hpp>
#include <osmium/io/pbf_input.hpp>
#include <osmium/io/xml_input.hpp>

#include "formats/osm_screening.hpp"
#include "formats/text.hpp"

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

// The number that a value starts with, as in "2;3" or "5.5 m".
double leading_number(std::string_view value, double least, double most) {
  const double number = parse_number(value.substr(0, value.find_first_not_of("-0123456789.,"))).value_or(0);
  return number >= least && number <= most ? number : 0;
}

// Without its nodes. `reversed` is set for a one-way street drawn against its traffic.
std::optional<Road> road_of(const osmium::Way& way, bool& reversed) {
  const auto tag = [&](const char* key) { return std::string_view(way.tags().get_value_by_key(key, "")); };
  const auto kind = highway_kinds().find(tag("highway"));
  if (kind == highway_kinds().end() || tag("area") == "yes" || !way.visible()) return std::nullopt;
  const auto is_set = [&](const char* key) { return !tag(key).empty() && tag(key) != "no"; };
  const std::string_view one_way = tag("oneway");
  const bool implied =
      tag("highway") == "motorway" || tag("junction") == "roundabout" || tag("junction") == "circular";
  reversed = one_way == "-1" || one_way == "reverse";
  Road road;
  road.way_id = way.id();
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
  road.width_m = static_cast<float>(leading_number(tag("width"), 2, 60) * (in_feet ? 0.3048 : 1));
  return road;
}

template <class Object, class Visit>
void for_each_object(const osmium::io::File& source, osmium::osm_entity_bits::type kind, Visit visit) {
  osmium::io::Reader reader(source, kind, osmium::io::read_meta::no);
  while (osmium::memory::Buffer buffer = reader.read()) {
    for (const Object& object : buffer.select<Object>()) visit(object);
  }
  reader.close();
}

// Three passes, so that only the roads' own nodes are held, and the file may be in any order.
void read_roads(const osmium::io::File& source, const DeletedObjects& deleted, const RoadHandler& handler) {
  bool reversed = false;
  std::vector<std::int64_t> ids;
  for_each_object<osmium::Way>(source, osmium::osm_entity_bits::way, [&](const osmium::Way& way) {
    if (!road_of(way, reversed)) return;
    for (const osmium::NodeRef& node : way.nodes()) ids.push_back(node.ref());
  });
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  const auto index_of = [&](std::int64_t id) {
    return static_cast<std::size_t>(std::lower_bound(ids.begin(), ids.end(), id) - ids.begin());
  };

  std::vector<osmium::Location> locations(ids.size());
  for_each_object<osmium::Node>(source, osmium::osm_entity_bits::node, [&](const osmium::Node& node) {
    const std::size_t index = index_of(node.id());
    if (index < ids.size() && ids[index] == node.id() && !deleted.nodes.contains(node.id()))
      locations[index] = node.location();
  });

  for_each_object<osmium::Way>(source, osmium::osm_entity_bits::way, [&](const osmium::Way& way) {
    std::optional<Road> road = road_of(way, reversed);
    if (!road || deleted.ways.contains(way.id())) return;
    const auto give = [&] {
      if (reversed) std::reverse(road->nodes.begin(), road->nodes.end());
      if (road->nodes.size() > 1) handler(*road);
      road->nodes.clear();
    };
    for (const osmium::NodeRef& node : way.nodes()) {
      const osmium::Location location =
          node.location().valid() ? node.location() : locations.at(index_of(node.ref()));
      if (location.valid()) {
        road->nodes.push_back({node.ref(), location.lat(), location.lon()});
      } else {
        give();
      }
    }
    give();
  });
}

std::string format_by_content(const Path& file) {
  const std::string head = read_head(file, 32);
  if (head.starts_with("\x1f\x8b")) return "osm.gz";
  if (head.starts_with("BZh")) return "osm.bz2";
  return head.find("OSMHeader") != std::string::npos ? "pbf" : "osm";
}

void read_or_explain(const osmium::io::File& source, const Path& name, const RoadHandler& handler) {
  constexpr const char* kRemedy = "Download the map again; it may be truncated";
  // Errors of the handler are not the map's.
  std::exception_ptr handlers_error;
  try {
    const bool is_xml_file = source.buffer() == nullptr && source.format() == osmium::io::file_format::xml;
    read_roads(source, is_xml_file ? screen_osm_xml(name, format_by_content(name)) : DeletedObjects(),
               [&](const Road& road) {
                 try {
                   if (!handlers_error) handler(road);
                 } catch (...) {
                   handlers_error = std::current_exception();
                 }
               });
  } catch (const InputError&) {
    throw;
  } catch (const osmium::xml_error& error) {
    throw InputError(name, error.line, "this is not a valid OpenStreetMap file: " + error.error_string,
                     kRemedy);
  } catch (const std::exception& error) {
    throw InputError(name, 0, std::string("this is not a valid OpenStreetMap file: ") + error.what(),
                     kRemedy);
  }
  if (handlers_error) std::rethrow_exception(handlers_error);
}

}  // namespace

std::string drivable_highways() {
  std::string joined;
  for (const auto& [name, kind] : highway_kinds()) joined += (joined.empty() ? "" : "|") + name;
  return joined;
}

void read_osm_file(const Path& file, const RoadHandler& handler) {
  // An absolute path: libosmium would take "http:..." for an address, and "-" for standard input.
  read_or_explain(osmium::io::File(std::filesystem::absolute(file).string(), format_by_content(file)), file,
                  handler);
}

void read_osm_xml(const std::string& xml, const std::string& name, const RoadHandler& handler) {
  read_or_explain(osmium::io::File(xml.data(), xml.size(), "osm"), name, handler);
}

}  // namespace wayfix
