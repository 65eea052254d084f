#include "pipeline/fleet/fleet_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/geometry/units.hpp"
#include "io/support/text.hpp"

namespace wayfix {
namespace {

template <class Whole>
std::string whole_cell(const std::optional<Whole>& value) {
  return value ? std::to_string(*value) : "";
}

}  // namespace

std::string index_csv(const std::vector<FleetDrive>& drives) {
  std::string text =
      "name,status,duration_s,distance_m,tracking_share,warnings,cpu_s,message,recording,vehicle,start_ns,"
      "end_ns,matched_share,findings\n";
  for (const FleetDrive& drive : drives) {
    const std::optional<double> duration_s = drive.start_ns && drive.end_ns
                                                 ? std::optional(to_seconds(*drive.end_ns - *drive.start_ns))
                                                 : std::nullopt;
    text += fmt::format("{},{},{},{},{},{},{},{},{},{},{},{},{},{}\n", csv_cell(drive.name), drive.status,
                        csv_cell(duration_s, 1), csv_cell(drive.distance_m, 0),
                        csv_cell(drive.tracking_share, 2), whole_cell(drive.warnings),
                        csv_cell(drive.cpu_s, 1), csv_cell(drive.message), csv_cell(drive.recording),
                        csv_cell(drive.vehicle), whole_cell(drive.start_ns), whole_cell(drive.end_ns),
                        csv_cell(drive.matched_share, 2), fmt::join(drive.findings, " "));
  }
  return text;
}

std::string streets_csv(const std::vector<FleetStreet>& streets) {
  std::string text = "way_id,forward,name,ref,passes,distance_m,speed,roughness,iri\n";
  for (const FleetStreet& street : streets)
    text +=
        fmt::format("{},{:d},{},{},{},{:.1f},{},{},{}\n", street.way_id, street.is_forward,
                    csv_cell(street.name), csv_cell(street.ref), street.passes, street.distance_m,
                    csv_cell(street.speed_m_s, 2), csv_cell(street.roughness, 3), csv_cell(street.iri, 2));
  return text;
}

std::string sites_csv(const std::vector<BumpSite>& sites) {
  std::string text =
      "latitude,longitude,way_id,heading,passes,passes_seen,severity,photo,explained_by,depth_mm\n";
  for (const BumpSite& site : sites)
    text += fmt::format("{:.7f},{:.7f},{},{},{},{},{},{},{},{}\n", site.position.latitude_deg,
                        site.position.longitude_deg, whole_cell(site.way_id), csv_cell(site.heading_deg, 0),
                        site.passes, site.passes_seen, csv_cell(site.severity, 2), csv_cell(site.photo),
                        site.explained_by, csv_cell(site.depth_mm, 1));
  return text;
}

}  // namespace wayfix
