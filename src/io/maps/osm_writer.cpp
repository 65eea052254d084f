#include "io/maps/osm_writer.hpp"

#include <fmt/format.h>
#include <array>
#include <map>

#include "io/support/text.hpp"

namespace wayfix {

namespace {

std::string tags_of(const Road& road) {
  constexpr std::array kHighways{"trunk", "tertiary", "residential", "service"};
  std::string text;
  const auto tag_if = [&](bool applies, const char* key, const auto& value) {
    if (applies) text += fmt::format(R"(<tag k="{}" v="{}"/>)", key, value);
  };
  tag_if(true, "highway", kHighways.at(static_cast<std::size_t>(road.kind)));
  tag_if(road.one_way, "oneway", "yes");
  tag_if(road.tunnel, "tunnel", "yes");
  tag_if(road.layer != 0, "layer", int{road.layer});
  tag_if(road.lanes != 0, "lanes", int{road.lanes});
  tag_if(road.side != DrivingSide::kByCountry, "driving_side",
         road.side == DrivingSide::kLeft ? "left" : "right");
  tag_if(road.width_m > 0, "width", road.width_m);
  tag_if(!road.name.empty(), "name", markup_escaped(road.name));
  tag_if(!road.ref.empty(), "ref", markup_escaped(road.ref));
  return text;
}

}  // namespace

std::string roads_as_osm(const std::vector<Road>& roads) {
  std::map<std::int64_t, RoadNode> nodes;
  std::string ways;
  for (const Road& road : roads) {
    ways += fmt::format(R"(<way id="{}" version="1">)", road.way_id);
    for (const RoadNode& node : road.nodes) {
      nodes[node.id] = node;
      ways += fmt::format(R"(<nd ref="{}"/>)", node.id);
    }
    ways += tags_of(road) + "</way>\n";
  }
  std::string text =
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<osm version=\"0.6\" generator=\"wayfix\">\n";
  for (const auto& [id, node] : nodes)
    text += fmt::format("<node id=\"{}\" version=\"1\" lat=\"{:.7f}\" lon=\"{:.7f}\"/>\n", id,
                        node.latitude_deg, node.longitude_deg);
  return text + ways + "</osm>\n";
}

}  // namespace wayfix
