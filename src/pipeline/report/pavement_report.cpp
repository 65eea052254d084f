#include "pipeline/report/pavement_report.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include "pipeline/pavement/surface_files.hpp"
#include "pipeline/report/page.hpp"
#include "pipeline/report/report.hpp"
#include "pipeline/report/report_data.hpp"

namespace wayfix {
namespace {

std::string place_cells(const std::optional<Geodetic>& place) {
  return place ? fmt::format("{:.8f},{:.8f}", place->latitude_deg, place->longitude_deg) : ",";
}

double tenths(double value) {
  return std::round(value * 10) / 10;
}

std::string damage_html(const Inspection& inspection) {
  constexpr std::size_t kMostShown = 250;
  std::string text = fmt::format(
      "<h2>Damage, the deepest first</h2>\n<p>{} found. This rig resolves holes from {:.0f} mm deep on its "
      "nearest road, and deeper ones farther off; "
      "nothing shallower is reported.{}</p>\n<div class=\"tiles\" id=\"damage\">\n",
      inspection.damage.size(), 1e3 * inspection.limit_m,
      inspection.damage.size() > kMostShown ? " The rest are in damage.csv." : "");
  for (std::size_t i = 0; i < std::min(kMostShown, inspection.damage.size()); ++i) {
    const Damage& damage = inspection.damage[i];
    text += fmt::format(
        "<figure><img src=\"{}\" alt=\"Its colour and its depth\"><figcaption><b>{}. {:.0f} mm deep</b>, "
        "{:.0f} cm&sup2;, {:.0f} cm&sup3;, in {}. {}</figcaption></figure>\n",
        jpeg_url(damage.jpeg), i + 1, 1e3 * damage.depth_m, 1e4 * damage.area_m2, 1e6 * damage.volume_m3,
        counted(damage.sightings, "[pair|pairs]"), damage.position ? place_cells(damage.position) : "");
  }
  return text + "</div>\n";
}

std::string surface_html(const Inspection& inspection) {
  std::string text = fmt::format(
      "<h2>The surface</h2>\n<p>From {}, in cells of {:g} mm. The GeoTIFFs and the mesh are in "
      "{}.</p>\n"
      "<p><img src=\"{}\" alt=\"The road from above\" style=\"max-width:100%;max-height:70vh\"></p>\n"
      "<p>Some of its patches, each beside its depth: blue is sound, green 15 mm, orange 35 mm, and grey is "
      "not road.</p>\n<div class=\"tiles\">\n",
      counted(inspection.pairs - inspection.failed_pairs, "[pair|pairs]"), 1e3 * inspection.surface->cell_m(),
      inspection.frame.description(), jpeg_url(overview_of(*inspection.surface)));
  for (const std::string& sample : inspection.samples)
    text += "<figure><img src=\"" + jpeg_url(sample) + "\" alt=\"A patch and its depth\"></figure>\n";
  return text + "</div>\n";
}

std::string sections_html(const Inspection& inspection) {
  if (inspection.sections.empty()) return "";
  std::string text =
      "<h2>Ruts and roughness</h2>\n<details><summary>For each 10 m</summary><table><tr><th>From<th>Rut "
      "depth<th>Roughness\n";
  for (const Section& section : inspection.sections)
    text += fmt::format("<tr><td>{:.0f} m<td>{}<td>{:.1f} mm\n", section.from_m,
                        section.rut ? fmt::format("{:.0f} &plusmn; {:.0f} mm", 1e3 * section.rut->depth_m,
                                                  1e3 * section.rut->sigma_m)
                                    : "not resolved",
                        1e3 * section.roughness_m);
  return text + "</table></details>\n";
}

}  // namespace

std::string damage_csv(const Inspection& inspection) {
  std::string text = "id,timestamp_ns,latitude,longitude,depth_mm,area_cm2,volume_cm3\n";
  std::size_t id = 0;
  for (const Damage& damage : inspection.damage)
    text += fmt::format("{},{},{},{:.1f},{:.1f},{:.1f}\n", ++id, damage.timestamp_ns,
                        place_cells(damage.position), 1e3 * damage.depth_m, 1e4 * damage.area_m2,
                        1e6 * damage.volume_m3);
  return text;
}

std::string damage_geojson(const Inspection& inspection) {
  using Ordered = nlohmann::ordered_json;
  Ordered features = Ordered::array();
  for (const Damage& damage : inspection.damage) {
    const std::optional<Geodetic>& place = damage.position;
    features.push_back(
        {{"type", "Feature"},
         {"properties",
          {{"id", features.size() + 1},
           {"timestamp_ns", damage.timestamp_ns},
           {"depth_mm", tenths(1e3 * damage.depth_m)},
           {"area_cm2", tenths(1e4 * damage.area_m2)},
           {"volume_cm3", tenths(1e6 * damage.volume_m3)}}},
         {"geometry",
          place ? Ordered{{"type", "Point"}, {"coordinates", {place->longitude_deg, place->latitude_deg}}}
                : Ordered()}});
  }
  return Ordered{{"type", "FeatureCollection"}, {"features", features}}.dump() + "\n";
}

std::string sections_csv(const Inspection& inspection) {
  std::string text = "from_m,latitude,longitude,rut_depth_mm,roughness_mm,rut_sigma_mm\n";
  for (const Section& section : inspection.sections)
    text += fmt::format("{:.0f},{},{},{:.1f},{}\n", section.from_m, place_cells(section.position),
                        section.rut ? fmt::format("{:.1f}", 1e3 * section.rut->depth_m) : "",
                        1e3 * section.roughness_m,
                        section.rut ? fmt::format("{:.1f}", 1e3 * section.rut->sigma_m) : "");
  return text;
}

std::string pavement_summary(const Inspection& inspection, const RunResult& drive) {
  const nlohmann::ordered_json summary{{"format_version", 1},
                                       {"wayfix_version", WAYFIX_VERSION},
                                       {"recording", drive.name},
                                       {"partial", drive.warnings.is_partial},
                                       {"frame", inspection.frame.description()},
                                       {"cell_mm", 1e3 * inspection.surface->cell_m()},
                                       {"pairs", inspection.pairs},
                                       {"pairs_without_road", inspection.failed_pairs},
                                       {"shallowest_resolved_mm", tenths(1e3 * inspection.limit_m)},
                                       {"damage", inspection.damage.size()},
                                       {"warnings", std::vector<std::string>(drive.warnings)}};
  return summary.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

std::string pavement_html(const Inspection& inspection, const RunResult& drive) {
  const std::string body = damage_html(inspection) + surface_html(inspection) + sections_html(inspection);
  if (drive.live.empty()) return html_page(drive.name, warnings_html(drive.warnings) + body, nullptr);
  nlohmann::json data = report_data(drive);
  data["frames"] = data["plots"] = nlohmann::json::array();
  for (const Damage& damage : inspection.damage) {
    if (const std::optional<Geodetic>& place = damage.position)
      data["marks"].push_back(
          {{"label", fmt::format("{}: {:.0f} mm", data["marks"].size() + 1, 1e3 * damage.depth_m)},
           {"at", {place->latitude_deg, place->longitude_deg}}});
  }
  return html_page(drive.name, drive_html(drive, !inspection.damage.empty()) + body, data);
}

}  // namespace wayfix
