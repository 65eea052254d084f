#include "pipeline/fleet/batch_index.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <set>

#include "pipeline/report/page.hpp"

namespace wayfix {
namespace {

using IndexJson = nlohmann::json;

// The lists of the worst have so many entries, each with a picture of some 100 kB.
constexpr std::size_t kRanked = 10;
// More marks than this hide the map.
constexpr std::size_t kMostMarks = 2000;

IndexJson point_json(const Geodetic& place) {
  return {std::round(place.latitude_deg * 1e6) / 1e6, std::round(place.longitude_deg * 1e6) / 1e6};
}

// Counts its points into `total`.
IndexJson line_json(const Polyline& line, std::size_t& total) {
  IndexJson points = IndexJson::array();
  for (const Geodetic& place : simplified(line, 1)) points.push_back(point_json(place));
  total += points.size();
  return points;
}

std::string counted(std::int64_t count, const char* one, const char* several) {
  return fmt::format("{} {}", count, count == 1 ? one : several);
}

std::string describe_site(const BumpSite& site) {
  std::string text = site.severity ? fmt::format("a bump of {:.1f} m/s², ", *site.severity) : "";
  if (site.depth_mm) text += fmt::format("a surveyed hole {:.0f} mm deep, ", *site.depth_mm);
  text += fmt::format("in {} of {}", site.passes_seen, counted(site.passes, "pass", "passes"));
  if (!site.explained_by.empty()) text += ", at the map's " + site.explained_by;
  std::ranges::replace(text, '_', ' ');
  return text;
}

// The busiest streets and the roughest sections come first, so that they are the last to be left out.
IndexJson map_json(const FleetTables& tables, const FleetMap& map, bool& is_whole) {
  IndexJson data{{"roughnessClasses", kRoughnessClasses}};
  data["streets"] = data["tracks"] = data["sections"] = data["sites"] = IndexJson::array();
  std::vector<const FleetStreet*> streets;
  streets.reserve(tables.streets.size());
  for (const FleetStreet& street : tables.streets) streets.push_back(&street);
  std::ranges::stable_sort(streets, std::greater<>(), &FleetStreet::passes);
  std::map<std::int64_t, std::size_t> drawn;
  std::array<std::size_t, 3> points{};
  for (const FleetStreet* street : streets) {
    if (!drawn.contains(street->way_id)) {
      if (points[0] > kMostMapPoints) continue;
      IndexJson lines = IndexJson::array();
      for (const Polyline& line : map.streets.lines_of({street->way_id, true}))
        lines.push_back(line_json(line, points[0]));
      drawn[street->way_id] = data["streets"].size();
      data["streets"].push_back({{"name", street->name.empty() ? street->ref : street->name},
                                 {"way", street->way_id},
                                 {"passes", {0, 0}},
                                 {"speeds", {nullptr, nullptr}},
                                 {"lines", lines}});
    }
    IndexJson& way = data["streets"][drawn[street->way_id]];
    way["passes"][street->is_forward ? 0 : 1] = street->passes;
    if (street->speed_m_s) way["speeds"][street->is_forward ? 0 : 1] = std::lround(3.6 * *street->speed_m_s);
  }
  std::vector<const RoadSection*> sections;
  for (const RoadSection& section : map.sections.sections()) sections.push_back(&section);
  std::ranges::stable_sort(sections, std::greater<>(), &RoadSection::roughness);
  for (std::size_t i = 0; i < sections.size() && points[1] <= kMostMapPoints; ++i)
    data["sections"].push_back({{"value", std::round(100 * sections[i]->roughness) / 100},
                                {"line", line_json(sections[i]->line, points[1])}});
  for (const Polyline& track : map.tracks) data["tracks"].push_back(line_json(track, points[2]));
  for (std::size_t i = 0; i < std::min(tables.bumps.size(), kMostMarks); ++i)
    data["sites"].push_back(
        {{"label", describe_site(tables.bumps[i])}, {"at", point_json(tables.bumps[i].position)}});
  is_whole = std::ranges::max(points) <= kMostMapPoints && tables.bumps.size() <= kMostMarks;
  return data;
}

std::string ranked_entry(const std::string& name, const Geodetic& place, const std::string& what,
                         const std::string& photo, const Path& out) {
  std::error_code absent;
  const bool has_photo = !photo.empty() && std::filesystem::is_regular_file(out / photo, absent) &&
                         !std::filesystem::is_empty(out / photo);
  return fmt::format(
      R"(<li><button data-at="{}">{}</button>: {}{}</li>)", point_json(place).dump(), markup_escaped(name),
      markup_escaped(what),
      has_photo ? fmt::format(R"(<img alt="The road there" src="{}">)", jpeg_url(read_bytes(out / photo)))
                : "");
}

std::string rankings_html(const FleetTables& tables, const FleetMap& map, const Path& out) {
  const auto name_of = [&](const std::optional<std::int64_t>& way_id, const Geodetic& place) {
    const auto way = way_id ? map.streets.ways().find(*way_id) : map.streets.ways().end();
    if (way == map.streets.ways().end() || (way->second.name.empty() && way->second.ref.empty()))
      return fmt::format("{:.5f}, {:.5f}", place.latitude_deg, place.longitude_deg);
    return way->second.name.empty() ? way->second.ref : way->second.name;
  };
  // One piece that holds a bump would outrank any worn street.
  constexpr double kShortestRankedM = 40;
  std::vector<const RoadSection*> sections;
  for (const RoadSection& section : map.sections.sections()) {
    if (length_m_of(section.line) >= kShortestRankedM && section.measured_m >= kShortestRankedM)
      sections.push_back(&section);
  }
  std::ranges::stable_sort(sections, std::greater<>(), &RoadSection::roughness);
  std::string streets;
  std::set<std::int64_t> listed;
  std::size_t count = 0;
  for (const RoadSection* section : sections) {
    const std::optional<std::int64_t> way_id =
        section->street ? std::optional(section->street->first) : std::nullopt;
    if ((way_id && !listed.insert(*way_id).second) || ++count > kRanked) continue;
    const Geodetic middle = part_of(section->line, 0, length_m_of(section->line) / 2).back();
    streets +=
        ranked_entry(name_of(way_id, middle), middle,
                     fmt::format("{:.2f} m/s²{} over {:.0f} m, by {}", section->roughness,
                                 section->iri ? fmt::format(" (IRI {:.1f})", *section->iri) : "",
                                 length_m_of(section->line), counted(section->passes, "pass", "passes")),
                     section->photo, out);
  }
  std::string sites;
  count = 0;
  for (const BumpSite& site : tables.bumps) {
    if (site.explained_by.empty() && ++count <= kRanked)
      sites += ranked_entry(name_of(site.way_id, site.position), site.position, describe_site(site),
                            site.photo, out);
  }
  std::string text;
  for (const IriCalibration& calibration : map.sections.calibrations())
    text += "<p>" + describe_iri(calibration) + "</p>\n";
  text += "<div class=\"tiles ranking\">";
  if (!streets.empty())
    text += "<section><h2>The roughest streets</h2><ol id=\"roughest\">" + streets + "</ol></section>";
  if (!sites.empty())
    text += "<section><h2>The worst bumps that the map does not explain</h2><ol id=\"worst\">" + sites +
            "</ol></section>";
  return text + "</div>\n";
}

// The script shows a page of them at a time, and laying out thousands first would take seconds.
std::string drive_row(const FleetDrive& drive, bool is_hidden, const Path& out) {
  std::string name = markup_escaped(drive.name);
  const bool has_report = drive.distance_m && std::filesystem::exists(out / drive.name / "report.html");
  if (drive.status != "waiting")
    name = fmt::format(R"(<a href="./{0}/{1}" title="{2}">{0}</a>)", name,
                       has_report         ? "report.html"
                       : drive.distance_m ? "summary.json"
                                          : "log.txt",
                       markup_escaped(drive.recording));
  const auto scaled = [](const std::optional<double>& value, double factor, int decimals) {
    return value ? csv_cell(*value * factor, decimals) : "";
  };
  std::string start =
      drive.start_ns > kEraBeginsNs / 2
          ? format_date_time(drive.start_ns.value()).substr(0, std::size("2024-05-13T10:00") - 1)
          : "";
  std::ranges::replace(start, 'T', ' ');
  return fmt::format(
      "<tr{}{}><td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}<td>{}\n",
      drive.status == "failed" ? " class=\"rejected\"" : "", is_hidden ? " hidden" : "", name, drive.status,
      start,
      drive.start_ns && drive.end_ns ? csv_cell(to_seconds(*drive.end_ns - *drive.start_ns) / 60, 1) : "",
      scaled(drive.distance_m, 1e-3, 1), scaled(drive.matched_share, 100, 0), fmt::join(drive.findings, ", "),
      markup_escaped(drive.message));
}

}  // namespace

std::string index_html(const FleetTables& tables, const FleetMap& map, const Path& out) {
  constexpr std::size_t kFirstPage = 200;
  std::string rows;
  std::size_t finished = 0;
  double distance_m = 0;
  for (std::size_t i = 0; i < tables.drives.size(); ++i) {
    rows += drive_row(tables.drives[i], i >= kFirstPage, out);
    finished += tables.drives[i].distance_m ? 1 : 0;
    distance_m += tables.drives[i].distance_m.value_or(0);
  }
  std::string headings;
  for (const char* heading :
       {"Drive", "Status", "Start (UTC)", "Minutes", "km", "On the map (%)", "Findings", "Message"})
    headings += fmt::format("<th><button>{}</button>", heading);
  bool is_whole = true;
  const IndexJson data = map_json(tables, map, is_whole);
  return html_page(
      "batch",
      fmt::format(
          "<p>Drives done: {} of {}. They add up to {:.1f} km, on {}. The result is in <a "
          "href=\"fleet.gpkg\">fleet.gpkg</a> for QGIS, <a href=\"streets.csv\">streets.csv</a>, "
          "<a href=\"bumps.csv\">bumps.csv</a> and <a href=\"index.csv\">index.csv</a>.{}{}</p>\n"
          "<div id=\"map\"></div>\n<div id=\"views\"></div>\n<div id=\"key\"></div>\n{}{}"
          "<h2>Drives</h2>\n<input id=\"filter\" type=\"search\" placeholder=\"Filter\" aria-label=\"Filter "
          "the drives\">\n"
          "<div class=\"scrolls\"><table "
          "id=\"drives\">\n<thead><tr>{}</thead>\n<tbody>\n{}</tbody></table></div>\n<button id=\"more\" "
          "hidden></button>\n",
          finished, tables.drives.size(), distance_m / 1000,
          counted(std::ssize(map.streets.ways()), "way", "ways"),
          tables.streets.empty() && finished > 0 ? " Give --map for the streets." : "",
          is_whole ? ""
                   : " This map leaves out the quietest streets and the mildest damage; fleet.gpkg has all.",
          rankings_html(tables, map, out), warnings_html(tables.warnings), headings, rows),
      data, PageKind::kFleet);
}

}  // namespace wayfix
