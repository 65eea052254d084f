#include "pipeline/fleet/gathering.hpp"

#include <algorithm>

#include "io/support/output_files.hpp"
#include "pipeline/fleet/batch_index.hpp"
#include "pipeline/fleet/bump_sites.hpp"
#include "pipeline/fleet/fleet_package.hpp"
#include "pipeline/fleet/fleet_tables.hpp"
#include "pipeline/fleet/stored_json.hpp"

namespace wayfix {
namespace {

std::vector<Path> batch_files() {
  return {"index.csv", "index.html", "streets.csv", "bumps.csv", "fleet.gpkg"};
}

std::vector<KnownSection> known_sections(const BatchPlan& plan, Warnings& warnings) {
  return plan.known_iri.empty() ? std::vector<KnownSection>() : read_known_iri(plan.known_iri, warnings);
}

void describe_drive(const nlohmann::json& summary, const DriveRecord& record, FleetDrive& drive) {
  const auto warnings = summary.at("warnings").get<std::vector<std::string>>();
  const double distance_m = summary.at("distance_m");
  const auto used = summary.at("used").get<std::set<std::string>>();
  std::set<std::string> codes;
  for (const nlohmann::json& finding : summary.at("findings"))
    codes.insert(finding.at("code").get<std::string>());
  double matched_m = 0;
  for (const RouteStretch& stretch : record.route) matched_m += stretch.length_m;
  drive.tracking_share = summary.at("status_share").at("tracking").get<double>();
  drive.status = summary.value("partial", false) ? "partial" : "done";
  drive.message = summary.value("why_not_on_earth", warnings.empty() ? "" : warnings[0]);
  drive.start_ns = record.span.from_ns;
  drive.end_ns = record.span.to_ns;
  drive.distance_m = distance_m;
  if (used.contains("map") && distance_m > 0) drive.matched_share = std::min(1.0, matched_m / distance_m);
  drive.warnings = static_cast<int>(warnings.size());
  drive.findings = {codes.begin(), codes.end()};
}

// Its record, if it is done. Damaged outputs fail their own drive, and no other.
std::optional<DriveRecord> read_drive(const Job& job, FleetDrive& drive) {
  const std::optional<JobResult> result = result_of(job);
  drive = {job.folder.filename(), result ? "failed" : "waiting", job.recording, job.vehicle,
           result ? result->error : ""};
  if (!result || !result->error.empty()) return std::nullopt;
  try {
    DriveRecord record = read_record(job.folder / kDriveRecord);
    describe_drive(stored_json(job.folder / "summary.json"), record, drive);
    drive.cpu_s = result->cpu_s;
    return record;
  } catch (const InputError& error) {
    drive.message = error.what();
  } catch (const nlohmann::json::exception&) {
    drive.message = (job.folder / "summary.json").string() +
                    ": this is damaged. Delete the drive's folder, and it is run again.";
  }
  return std::nullopt;
}

// The mean of its sections, by their lengths.
void add_roughness(std::vector<FleetStreet>& streets, const std::vector<RoadSection>& sections) {
  std::map<StreetKey, std::vector<const RoadSection*>> by_street;
  for (const RoadSection& section : sections) {
    if (section.street) by_street[*section.street].push_back(&section);
  }
  for (FleetStreet& street : streets) {
    double length_m = 0;
    double calibrated_m = 0;
    for (const RoadSection* section : by_street[{street.way_id, street.is_forward}]) {
      const double own_m = section->measured_m / static_cast<double>(section->passes);
      street.roughness =
          std::lerp(street.roughness.value_or(0), section->roughness, own_m / (length_m += own_m));
      if (section->iri)
        street.iri = std::lerp(street.iri.value_or(0), *section->iri, own_m / (calibrated_m += own_m));
    }
  }
}

}  // namespace

void check_gathering(const BatchPlan& plan) {
  refuse_foreign_files(plan.out, batch_files());
  Warnings told_later;
  known_sections(plan, told_later);
}

FleetTables gather_fleet(const BatchPlan& plan) {
  OutputFiles files(plan.out, batch_files());
  Warnings warnings = plan.warnings;
  FleetTables tables;
  FleetPackage package(files.stage("fleet.gpkg"));
  StreetTotals streets;
  RoadSections sections(known_sections(plan, warnings));
  BumpSites sites;
  std::vector<Polyline> tracks;
  std::size_t track_points = 0;
  std::vector<const Job*> with_imu;

  // Each drive in turn.
  for (const Job& job : plan.jobs) {
    FleetDrive& drive = tables.drives.emplace_back();
    const std::optional<DriveRecord> record = read_drive(job, drive);
    if (!record) continue;
    package.add(drive, record->lines);
    streets.add(*record);
    for (std::size_t i = 0;
         drive.matched_share.value_or(0) < 0.5 && i < record->lines.size() && track_points <= kMostMapPoints;
         ++i)
      track_points += tracks.emplace_back(record->lines[i]).size();
    if (record->pieces.empty() && record->jolts.empty()) continue;
    with_imu.push_back(&job);
    sections.add(*record, drive.name, streets);
    sites.add_bumps(*record, drive.name);
  }

  // The road's condition, once all levels and all sites are known.
  sections.settle();
  for (std::size_t i = 0; i < with_imu.size(); ++i)
    sites.add_passes(read_record(with_imu[i]->folder / kDriveRecord), sections.gain_of(i));
  for (const Path& survey : plan.surveys) {
    try {
      sites.add_survey(survey, warnings);
    } catch (const InputError& error) {
      warnings.emplace_back(error.what());
    }
  }
  if (!plan.known_iri.empty() && sections.calibrations().empty())
    warnings.push_back(describe_iri(std::nullopt));
  tables.streets = streets.streets();
  add_roughness(tables.streets, sections.sections());
  tables.bumps = sites.sites();
  tables.warnings = warnings;

  // Write.
  package.finish(tables, streets, sections.sections());
  files.write("index.csv", index_csv(tables.drives));
  files.write("streets.csv", streets_csv(tables.streets));
  files.write("bumps.csv", sites_csv(tables.bumps));
  files.write("index.html", index_html(tables, {streets, sections, tracks}, plan.out));
  files.commit();
  return tables;
}

}  // namespace wayfix
