#include "pipeline/fleet/jobs.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "io/recordings/discovery.hpp"
#include "io/recordings/readers.hpp"
#include "io/support/output_files.hpp"
#include "io/tracks/fleet_table.hpp"
#include "pipeline/fleet/drive_record.hpp"
#include "pipeline/fleet/stored_json.hpp"

namespace wayfix {
namespace {

constexpr int kJobFormat = 1;
constexpr const char* kJobFile = "job.json";

Path in_full(const Path& path) {
  const Path full = std::filesystem::weakly_canonical(std::filesystem::absolute(path));
  return full.has_filename() ? full : full.parent_path();
}

std::string origin_of(const Job& job) {
  return fmt::format("{:016x}", stable_hash(job.recording.string() + job.part));
}

// Its own name, unless another drive or something else has that. Such names are safe in a link too.
Path folder_for(const Job& job, const Path& out, std::set<Path>& taken) {
  // A file system allows 255 bytes, and the name gets a hash and an ending.
  constexpr std::size_t kLongestName = 200;
  std::string name =
      job.part.empty() ? job.recording.filename().string() : job.recording.stem().string() + "-" + job.part;
  name.resize(std::min(name.size(), kLongestName));
  for (char& c : name) {
    const auto byte = static_cast<unsigned char>(c);
    c = std::isalnum(byte) != 0 || c == '-' || c == '.' || byte > 127 ? c : '_';
  }
  const Path plain = out / name;
  const Path marked = out / (name + "-" + origin_of(job).substr(0, 8));
  const bool is_free =
      !std::filesystem::exists(plain) || stored_json(plain / kJobFile).value("origin", "") == origin_of(job);
  const bool is_reserved = name.empty() || name.starts_with("index.") || name == "slurm" ||
                           name == "streets.csv" || name == "bumps.csv" || name == "fleet.gpkg";
  return !std::filesystem::exists(marked) && is_free && !is_reserved && taken.insert(plain).second ? plain
                                                                                                   : marked;
}

std::string job_json(const Job& job, const nlohmann::json& state) {
  nlohmann::json json{
      {"format_version", kJobFormat}, {"recording", job.recording.string()}, {"origin", origin_of(job)}};
  if (!job.part.empty()) json.update({{"part", job.part}, {"vehicle", job.vehicle}});
  json.update(state);
  return json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

// Of all that changes a drive's outputs, but for its own files.
std::uint64_t stamp_of(const RunRequest& options, const Path& out) {
  const RecordingRequest& input = options.recording;
  const Geodetic near = options.near.value_or(Geodetic{NAN, NAN, 0});
  std::uint64_t stamp = stable_hash(
      fmt::format("{} {} {} {} {} {} {} {} {} {} {} {} {} {}", WAYFIX_VERSION, input.without, input.topics,
                  input.gnss_offset_s.value_or(NAN), input.frame_interval_s.value_or(NAN),
                  options.map == "auto", options.overpass_url, options.camera_height_m.value_or(NAN),
                  near.latitude_deg, near.longitude_deg, static_cast<int>(options.rough_poses),
                  options.closes_loops, options.geotag_every_m.value_or(NAN), options.is_lean));
  for (const PrivacyZone& zone : options.privacy_zones)
    stamp += stable_hash(
        fmt::format("{} {} {}", zone.centre.latitude_deg, zone.centre.longitude_deg, zone.radius_m));
  for (const Path& file : {input.gnss_file, input.calibration_file, options.places,
                           Path(options.map == "auto" ? "" : options.map)}) {
    if (file.empty()) continue;
    if (!std::filesystem::exists(file))
      throw InputError(file, 0, "there is no such file", "Check the options");
    stamp += footprint_of({in_full(file)}, out).stamp;
  }
  return stamp;
}

// A table that cannot be split is one job, whose run gives the reason.
std::vector<TableDrive> parts_of(const Path& recording, Warnings& warnings) try {
  Warnings own;
  std::vector<TableDrive> drives = std::filesystem::is_regular_file(recording) && is_table_of_fixes(recording)
                                       ? split_into_drives(recording, own)
                                       : std::vector<TableDrive>();
  if (!drives.empty()) warnings.take(own);
  return drives;
} catch (const InputError&) {
  return {};
}

void add_jobs(const FoundRecording& recording, std::uint64_t shared, BatchPlan& plan) {
  const auto stamp = [&](std::uint64_t own) { return fmt::format("{:016x}", shared + own); };
  std::vector<TableDrive> drives = parts_of(recording.path, plan.warnings);
  if (drives.empty()) {
    const Footprint footprint = footprint_of(recording, plan.out);
    plan.jobs.push_back(
        {recording.path, {}, stamp(footprint.stamp), footprint.bytes, recording.is_whole_drive});
  }
  // A part's stamp is of its own rows, so a table may grow by a day and keep its earlier drives.
  for (TableDrive& drive : drives) {
    std::string part = format_date_time(drive.start_ns).substr(0, std::size("2024-05-13T10:00:00") - 1);
    std::erase(part, ':');
    for (const std::string& name : {drive.trip, drive.vehicle})
      part.insert(0, name.empty() ? "" : name + "-");
    plan.jobs.push_back({recording.path,
                         {},
                         stamp(stable_hash(drive.text)),
                         drive.text.size(),
                         false,
                         part,
                         drive.vehicle,
                         std::move(drive.text)});
  }
}

void add_earlier_jobs(const std::vector<Path>& paths, BatchPlan& plan) {
  std::set<Path> planned;
  for (const Job& job : plan.jobs) planned.insert(job.folder);
  for (const Path& folder : entries_of(plan.out)) {
    if (planned.contains(folder) || !std::filesystem::is_directory(folder)) continue;
    const nlohmann::json json = stored_json(folder / kJobFile);
    const Job job{
        json.value("recording", ""), folder, json.value("stamp", ""), 0, false, json.value("part", ""),
        json.value("vehicle", "")};
    const auto holds_it = [&](const Path& path) {
      return std::mismatch(path.begin(), path.end(), job.recording.begin(), job.recording.end()).first ==
             path.end();
    };
    if (!job.stamp.empty() && std::ranges::none_of(paths, holds_it) && is_done(job)) plan.jobs.push_back(job);
  }
}

}  // namespace

BatchPlan plan_batch(const std::vector<Path>& paths, const Path& out, const RunRequest& options) {
  BatchPlan plan{in_full(out)};
  const std::uint64_t shared = stamp_of(options, plan.out);
  std::vector<Path> roots;
  std::map<Path, bool> recordings;
  std::set<Path> surveys;
  for (const Path& path : paths) {
    const Discovery found = find_recordings(roots.emplace_back(in_full(path)), plan.out);
    for (const FoundRecording& recording : found.recordings)
      recordings.emplace(recording.path, recording.is_whole_drive);
    surveys.insert(found.surveys.begin(), found.surveys.end());
    for (const Path& file : found.skipped)
      plan.warnings.push_back(
          file.string() +
          ": skipped, since it does not look like a track. If it is one, name the file itself.");
  }
  plan.surveys = {surveys.begin(), surveys.end()};
  // What an option names is no drive, though it lies among them.
  for (const Path& file : {options.recording.gnss_file, options.known_iri}) {
    if (!file.empty() && is_table_of_fixes(file)) recordings.erase(in_full(file));
  }
  for (const auto& [path, is_whole_drive] : recordings) add_jobs({path, is_whole_drive}, shared, plan);
  std::set<Path> taken;
  for (Job& job : plan.jobs) {
    job.folder = folder_for(job, plan.out, taken);
    if (std::filesystem::exists(job.folder / kJobLog) &&
        stored_json(job.folder / kJobFile).value("origin", "") != origin_of(job))
      throw foreign_file_error(job.folder / kJobLog);
    if (!job.rows.empty() && is_done(job)) job.rows = {};
  }
  const std::size_t own_jobs = plan.jobs.size();
  add_earlier_jobs(roots, plan);
  if (!options.privacy_zones.empty() && (plan.jobs.size() > own_jobs || !plan.surveys.empty())) {
    plan.jobs.resize(own_jobs);
    plan.surveys.clear();
    plan.warnings.emplace_back(
        "Pavement surveys, and drives of earlier batches, are left out, since they may lie in a privacy "
        "zone. The folders of those drives are as they were.");
  }
  std::ranges::sort(plan.jobs, {}, &Job::folder);
  if (!options.known_iri.empty()) plan.known_iri = in_full(options.known_iri);
  return plan;
}

std::optional<JobResult> result_of(const Job& job) {
  const nlohmann::json json = stored_json(job.folder / kJobFile);
  if (json.value("stamp", "") != job.stamp) return std::nullopt;
  const JobResult result{json.value("error", ""), json.value("cpu_s", 0.0)};
  const bool is_whole = std::filesystem::exists(job.folder / "summary.json") &&
                        std::filesystem::exists(job.folder / kDriveRecord);
  return result.error.empty() && !is_whole ? std::nullopt : std::optional(result);
}

bool is_done(const Job& job) {
  const std::optional<JobResult> result = result_of(job);
  return result && result->error.empty();
}

void open_job(const Job& job) {
  OutputFiles files(job.folder, {kJobFile});
  files.write(kJobFile, job_json(job, nlohmann::json::object()));
  if (!job.rows.empty()) files.write(job.input().filename(), job.rows);
  files.commit();
}

void close_job(const Job& job, const JobResult& result) {
  OutputFiles files(job.folder, {kJobFile});
  files.write(kJobFile,
              job_json(job, {{"stamp", job.stamp}, {"error", result.error}, {"cpu_s", result.cpu_s}}));
  if (!job.part.empty() && result.error.empty()) files.withdraw(job.input().filename());
  files.commit();
}

}  // namespace wayfix
