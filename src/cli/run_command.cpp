#include "cli/run_command.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "cli/progress.hpp"
#include "cli/replay.hpp"
#include "formats/calibration_yaml.hpp"
#include "formats/map_file.hpp"
#include "formats/output_files.hpp"
#include "formats/overpass.hpp"
#include "formats/track_writers.hpp"
#include "report/report.hpp"
#include "report/summary.hpp"

namespace wayfix {
namespace {

std::shared_ptr<RoadSource> open_roads(const RunRequest& request, const Recording& recording,
                                       Warnings& warnings) {
  if (!request.recording.wants("map")) return nullptr;
  if (request.map == "auto") {
    OverpassOptions options;
    options.cache = cache_folder();
    if (!request.overpass_url.empty()) options.url = request.overpass_url;
    return std::make_shared<OverpassRoads>(options);
  }
  const Path file = request.map.empty() ? recording.map_file : Path(request.map);
  return file.empty() ? nullptr : open_map_file(file, cache_folder(), warnings);
}

LocalizerOptions options_for(const RunRequest& request, const Recording& recording,
                             std::shared_ptr<RoadSource> roads) {
  LocalizerOptions options;
  options.calibration = recording.calibration;
  if (request.camera_height_m) options.calibration.camera_height_m = request.camera_height_m;
  if (!recording.odometry.empty())
    options.external_odometry = request.unscaled ? ExternalOdometry::kUnscaled : ExternalOdometry::kMetric;
  options.roads = std::move(roads);
  options.near = request.near;
  options.fusion_thread = request.threads > 1;
  options.traffic_gate = request.recording.wants("traffic-gate");
  options.road_plane = request.recording.wants("road-plane");
  options.vehicle_constraints = request.recording.wants("vehicle");
  return options;
}

std::vector<std::string> parts_used(const RunRequest& request, const Recording& recording, bool has_map) {
  const bool first_is_cam1 = recording.cameras.size() == 1 && !request.recording.wants("cam0");
  std::vector<std::string> used;
  for (const auto& [name, is_used] :
       {std::pair("cam0", !recording.cameras.empty() && !first_is_cam1),
        std::pair("cam1", recording.cameras.size() > 1 || first_is_cam1),
        std::pair("odometry", !recording.odometry.empty()), std::pair("imu", !recording.imu.empty()),
        std::pair("gnss", !recording.gnss.empty()), std::pair("mag", !recording.magnetometer.empty()),
        std::pair("speed", !recording.speeds.empty()), std::pair("map", has_map)}) {
    if (is_used) used.emplace_back(name);
  }
  return used;
}

// An output must not take the place of an input.
void protect_inputs(const RunRequest& request, const Recording& recording) {
  const RecordingRequest& inputs = request.recording;
  for (const Path& input : {recording.calibration_file, inputs.gnss_file, inputs.odometry_file, request.truth,
                            inputs.path / "calib.yaml"}) {
    for (const char* name : {"live.csv", "smoothed.csv", "odometry.tum", "calib.yaml"}) {
      std::error_code absent;
      if (std::filesystem::equivalent(input, request.out / name, absent)) {
        throw InputError(input, 0, "this input would be overwritten by an output", "Give -o another folder");
      }
    }
  }
}

void note_troubles(const Recording& recording, RunResult& result) {
  const OdometryCounts& counts = result.hindsight.counts;
  const std::vector<Estimate>& rows = result.hindsight.smoothed;
  Warnings& warnings = result.warnings;
  if (auto* overpass = dynamic_cast<OverpassRoads*>(result.roads.get())) {
    for (std::string& warning : overpass->warnings()) warnings.push_back(std::move(warning));
  }
  if (counts.frames > 0 && !recording.imu.empty() && !counts.imu_used) {
    warnings.emplace_back(
        "The IMU was not used: its turns never matched the camera's. Give T_cam_imu, and check that the "
        "clocks are within 0.2 s.");
  }
  if (counts.blind_frames * 20 > counts.frames)
    warnings.push_back(
        fmt::format("{} of {} frames had too little to track.", counts.blind_frames, counts.frames));
  if (counts.restarts > 0)
    warnings.push_back(
        fmt::format("The odometry started again {} times; the position carried on.", counts.restarts));
  if (counts.knocks > 0)
    warnings.push_back(fmt::format("The device moved in its holder {} times; its mounting was learnt again.",
                                   counts.knocks));
  if (result.is_on_earth() && result.share(Status::kSearching) == 1) {
    warnings.emplace_back(
        "The position was never found: a search by shape needs a map, and a few hundred metres with turns.");
  } else if (result.is_on_earth() && result.roads &&
             std::none_of(rows.begin(), rows.end(), [](const Estimate& row) { return row.way_id; })) {
    warnings.emplace_back("The drive was on no road of the map. Check that the map covers it.");
  }
}

void compare_with_truth(RunResult& result) {
  const auto compare = [&](const char* name, const Trajectory& estimate) {
    if (const auto evaluation = evaluate(result.truth, estimate)) result.errors[name] = *evaluation;
  };
  compare("gnss", trajectory_of(result.fixes));
  compare("live", trajectory_of(result.live));
  compare("smoothed", trajectory_of(result.hindsight.smoothed));
  compare("odometry", {{}, result.hindsight.odometry});
}

void write_outputs(const RunResult& result, OutputFiles& files) {
  const Hindsight& hindsight = result.hindsight;
  const auto write_if = [&](bool applies, const char* name, const auto& content) {
    if (applies) return files.write(name, content());
    files.withdraw(name);
  };
  write_if(result.is_on_earth(), "live.csv", [&] { return estimates_csv(result.live); });
  write_if(result.is_on_earth(), "smoothed.csv", [&] { return estimates_csv(hindsight.smoothed); });
  write_if(result.is_on_earth(), "track.gpx", [&] { return track_gpx(hindsight.smoothed); });
  write_if(result.is_on_earth(), "track.geojson", [&] { return track_geojson(hindsight.smoothed); });
  write_if(!hindsight.odometry.empty(), "odometry.tum", [&] { return poses_tum(hindsight.odometry); });
  write_if(!hindsight.calibration.cameras.empty(), "calib.yaml",
           [&] { return calibration_yaml(hindsight.calibration); });
  files.write("report.html", report_html(result));
  files.write("summary.json", summary_json(result));
  files.commit();
}

void print_warnings(const Warnings& warnings, std::size_t first) {
  for (std::size_t i = first; i < warnings.size(); ++i) fmt::print(stderr, "warning: {}\n", warnings[i]);
}

}  // namespace

RunResult run_recording(const RunRequest& request) {
  const Recording recording = open_recording(request.recording);
  protect_inputs(request, recording);
  RunResult result;
  result.name = std::filesystem::canonical(request.recording.path).filename().string();
  result.format = recording.format;
  result.warnings = recording.warnings;
  result.fixes = recording.gnss;
  if (!request.truth.empty()) result.truth = read_trajectory(request.truth, result.warnings);
  result.roads = open_roads(request, recording, result.warnings);
  result.used = parts_used(request, recording, result.roads != nullptr);
  Localizer localizer(options_for(request, recording, result.roads));
  OutputFiles files(request.out);
  fmt::print(stderr, "{} ({}): using {}\n", result.name, result.format, fmt::join(result.used, ", "));
  print_warnings(result.warnings, 0);
  const std::size_t printed = result.warnings.size();

  {
    Progress progress("localising");
    replay(recording, localizer, request.threads > 1, result.warnings,
           [&](double fraction) { progress.show(fraction); });
    result.hindsight = localizer.finish();
    result.live = localizer.poll();
  }
  note_troubles(recording, result);
  compare_with_truth(result);
  write_outputs(result, files);
  print_warnings(result.warnings, printed);
  if (!result.is_on_earth()) fmt::print(stderr, "{}\n", kWhyNotOnEarth);
  fmt::print(stderr, "{:.2f} km in {:.0f} s; see {}\n", result.distance_m() / 1000, result.duration_s(),
             (request.out / "report.html").string());
  return result;
}

}  // namespace wayfix
