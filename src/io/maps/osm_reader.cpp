#include "io/maps/osm_reader.hpp"

#include <algorithm>
#include <osmium/io/any_compression.hpp>
#include <osmium/io/pbf_input.hpp>
#include <osmium/io/xml_input.hpp>

#include "core/roads/way_tags.hpp"
#include "io/maps/osm_screening.hpp"
#include "io/maps/road_notes.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

std::optional<TaggedWay> tagged(const osmium::Way& way) {
  if (!way.visible()) return std::nullopt;
  return way_of_tags(way.id(),
                     [&](const char* key) { return std::string_view(way.tags().get_value_by_key(key, "")); });
}

template <class Visit>
void for_each_buffer(const osmium::io::File& source, osmium::osm_entity_bits::type kind, Visit visit) {
  // The library's shared pool would keep its threads, which a batch's forked workers then wait for in vain.
  osmium::thread::Pool pool;
  osmium::io::Reader reader(source, pool, kind, osmium::io::read_meta::no);
  while (osmium::memory::Buffer buffer = reader.read()) visit(buffer);
  reader.close();
}

template <class Object, class Visit>
void for_each_object(const osmium::io::File& source, osmium::osm_entity_bits::type kind, Visit visit) {
  for_each_buffer(source, kind, [&](osmium::memory::Buffer& buffer) {
    for (const Object& object : buffer.select<Object>()) visit(object);
  });
}

// Three passes, so that only the roads' own nodes are held, and the file may be in any order.
void read_roads(const osmium::io::File& source, const DeletedObjects& deleted, const RoadHandler& handler) {
  std::vector<std::int64_t> ids;
  RoadNotes notes;
  for_each_buffer(source, osmium::osm_entity_bits::way | osmium::osm_entity_bits::relation,
                  [&](osmium::memory::Buffer& buffer) {
                    for (const osmium::Relation& relation : buffer.select<osmium::Relation>())
                      notes.add(relation);
                    for (const osmium::Way& way : buffer.select<osmium::Way>()) {
                      if (!tagged(way)) continue;
                      for (const osmium::NodeRef& node : way.nodes()) ids.push_back(node.ref());
                    }
                  });
  std::sort(ids.begin(), ids.end());
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  const auto index_of = [&](std::int64_t id) {
    return static_cast<std::size_t>(std::lower_bound(ids.begin(), ids.end(), id) - ids.begin());
  };

  std::vector<osmium::Location> locations(ids.size());
  for_each_object<osmium::Node>(source, osmium::osm_entity_bits::node, [&](const osmium::Node& node) {
    const std::size_t index = index_of(node.id());
    if (index == ids.size() || ids[index] != node.id() || deleted.nodes.contains(node.id())) return;
    locations[index] = node.location();
    notes.add(node);
  });

  for_each_object<osmium::Way>(source, osmium::osm_entity_bits::way, [&](const osmium::Way& way) {
    std::optional<TaggedWay> road = tagged(way);
    if (!road || deleted.ways.contains(way.id())) return;
    notes.annotate(way, road->road);
    std::vector<RoadNode> nodes;
    const auto give = [&] {
      if (nodes.size() > 1) handler(road->through(nodes));
      nodes.clear();
    };
    for (const osmium::NodeRef& node : way.nodes()) {
      const osmium::Location location =
          node.location().valid() ? node.location() : locations.at(index_of(node.ref()));
      if (location.valid()) {
        nodes.push_back({node.ref(), location.lat(), location.lon()});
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

void read_osm_file(const Path& file, const RoadHandler& handler) {
  // An absolute path: libosmium would take "http:..." for an address, and "-" for standard input.
  read_or_explain(osmium::io::File(std::filesystem::absolute(file).string(), format_by_content(file)), file,
                  handler);
}

void read_osm_xml(const std::string& xml, const std::string& name, const RoadHandler& handler) {
  read_or_explain(osmium::io::File(xml.data(), xml.size(), "osm"), name, handler);
}

}  // namespace wayfix
