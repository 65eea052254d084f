#include "pipeline/fleet/fleet_package.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "io/support/text.hpp"
#include "io/writers/qgis_style.hpp"

namespace wayfix {
namespace {

// The colours are those of the index's map.
std::vector<GeoPackage::Layer> fleet_layers() {
  constexpr std::array kGoodToBad{"#2c7bb6", "#74b6d6", "#f2c14e", "#f07c2b", "#b2182b"};
  constexpr std::array kBadToGood{kGoodToBad[4], kGoodToBad[3], kGoodToBad[2], kGoodToBad[1], kGoodToBad[0]};
  constexpr std::array kFewToMany{"#8fb8de", "#5a9bd4", "#2b74b8", "#14498c", "#081d58"};
  constexpr Pen kStreet{false, 0.7, 0.45};
  constexpr Pen kSection{false, 1.3, 0.75};
  return {
      {"drives",
       "Each drive's track",
       GeoPackage::Shape::kLines,
       {"name TEXT", "vehicle TEXT", "start_time DATETIME", "end_time DATETIME", "duration_s DOUBLE",
        "distance_m DOUBLE", "matched_share DOUBLE", "findings TEXT", "message TEXT"},
       {{"drives", plain_style({false, 0.15}, "#9aa5b1")}}},
      {"streets",
       "Each way in each direction that was driven. Speeds are in m/s.",
       GeoPackage::Shape::kLines,
       {"way_id INTEGER", "forward INTEGER", "name TEXT", "ref TEXT", "passes INTEGER", "distance_m DOUBLE",
        "speed DOUBLE", "lowest_speed DOUBLE", "highest_speed DOUBLE", "roughness DOUBLE", "iri DOUBLE"},
       {{"passes", graduated_style(kStreet, "passes", std::array{1.0, 3.0, 10.0, 50.0}, kFewToMany)},
        {"speed in km/h",
         graduated_style(kStreet, "speed * 3.6", std::array{15.0, 30.0, 50.0, 80.0}, kBadToGood)}}},
      {"sections",
       "Roughness by 100 m, in m/s² at 50 km/h",
       GeoPackage::Shape::kLines,
       {"way_id INTEGER", "forward INTEGER", "from_m DOUBLE", "length_m DOUBLE", "passes INTEGER",
        "roughness DOUBLE", "iri DOUBLE", "photo TEXT"},
       {{"roughness", graduated_style(kSection, "roughness", kRoughnessClasses, kGoodToBad)}}},
      {"bumps",
       "Where vehicles were jolted, and the holes of surveys",
       GeoPackage::Shape::kPoint,
       {"way_id INTEGER", "heading DOUBLE", "passes INTEGER", "passes_seen INTEGER", "severity DOUBLE",
        "photo TEXT", "explained_by TEXT", "depth_mm DOUBLE"},
       {{"share of passes that felt it",
         graduated_style({true, 2.6}, "1.0 * passes_seen / passes", std::array{0.25, 0.5},
                         std::span(kGoodToBad).last(3))}}}};
}

}  // namespace

FleetPackage::FleetPackage(const Path& file) : package_(file, fleet_layers()) {}

void FleetPackage::add(const FleetDrive& drive, const std::vector<Polyline>& lines) {
  const std::int64_t start_ns = drive.start_ns.value();
  const std::int64_t end_ns = drive.end_ns.value();
  // A clock that counts from a boot has no date.
  const auto date_of = [&](std::int64_t time_ns) {
    return start_ns > kEraBeginsNs / 2 ? format_date_time(time_ns) : "";
  };
  latest_ns_ = std::max(latest_ns_, end_ns);
  package_.add("drives", lines,
               {drive.name, drive.vehicle, date_of(start_ns), date_of(end_ns), to_seconds(end_ns - start_ns),
                drive.distance_m, drive.matched_share, fmt::format("{}", fmt::join(drive.findings, " ")),
                drive.message});
}

void FleetPackage::finish(const FleetTables& tables, const StreetTotals& totals,
                          const std::vector<RoadSection>& sections) {
  for (const FleetStreet& street : tables.streets)
    package_.add(
        "streets", totals.lines_of({street.way_id, street.is_forward}),
        {street.way_id, street.is_forward, street.name, street.ref, street.passes, street.distance_m,
         street.speed_m_s, street.lowest_speed_m_s, street.highest_speed_m_s, street.roughness, street.iri});
  for (const RoadSection& section : sections) {
    const std::optional<StreetKey>& street = section.street;
    package_.add("sections", {section.line},
                 {street ? std::optional(street->first) : std::nullopt,
                  street ? std::optional(street->second) : std::nullopt, section.from_m,
                  length_m_of(section.line), section.passes, section.roughness, section.iri, section.photo});
  }
  for (const BumpSite& site : tables.bumps)
    package_.add("bumps", {{site.position}},
                 {site.way_id, site.heading_deg, site.passes, site.passes_seen, site.severity, site.photo,
                  site.explained_by, site.depth_mm});
  package_.finish(latest_ns_);
}

}  // namespace wayfix
