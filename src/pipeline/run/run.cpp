#include "pipeline/run/run.hpp"

#include <fmt/format.h>
#include "core/localizer/validation.hpp"
#include "io/calibration/calibration_yaml.hpp"
#include "io/recordings/picture_geometry.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/support/output_files.hpp"
#include "io/writers/track_writers.hpp"
#include "pipeline/report/geotag.hpp"
#include "pipeline/report/report.hpp"
#include "pipeline/report/road_photos.hpp"
#include "pipeline/report/summary.hpp"

namespace wayfix {
namespace {

constexpr const char* kGeotagged = "geotagged";

void check_outputs(const RunRequest& request, const Recording& recording) {
  std::vector<Path> inputs{request.recording.path,
                           request.recording.path / "calib.yaml",
                           recording.calibration_file,
                           recording.map_file,
                           request.truth,
                           request.known_iri,
                           request.places};
  for (const auto& [part, file] : recording.files) inputs.push_back(file);
  std::vector<Path> outputs;
  for (const char* name : {"live.csv", "smoothed.csv", "odometry.tum", "located.tum", "calib.yaml",
                           "track.gpx", "track.geojson", "route.csv", "lanes.csv", "roughness.csv",
                           "bumps.csv", "geotagged.csv", "report.html", "summary.json"})
    outputs.push_back(request.out / name);
  if (request.geotag_every_m) outputs.push_back(request.out / kGeotagged);
  if (!request.out.empty()) protect_inputs(inputs, outputs);
  if (request.places.empty())
    refuse_unplaced_stills(recording, "Give a track with --gnss, or --places to locate each by itself");
  if (request.geotag_every_m && recording.cameras.empty() && recording.stills.frames.empty())
    throw InputError(request.recording.path, 0, "there are no pictures to geotag",
                     "Leave out --geotag-every");
}

// All that the run can write, given its inputs.
std::vector<Path> output_names(const RunRequest& request, const Inputs& inputs) {
  const bool is_full = !request.is_lean;
  const bool has_camera = is_full && !inputs.recording.cameras.empty();
  const bool has_imu = !inputs.recording.imu.empty();
  std::vector<Path> names{"summary.json"};
  if (is_full)
    names.insert(names.end(), {"live.csv", "smoothed.csv", "track.gpx", "track.geojson", "report.html"});
  for (const auto& [name, applies] :
       {std::pair("route.csv", inputs.roads != nullptr), std::pair("roughness.csv", has_imu),
        std::pair("bumps.csv", has_imu), std::pair(kRoadPhotos, has_imu && has_camera),
        std::pair("lanes.csv", has_camera && request.recording.wants("lanes")),
        std::pair("odometry.tum", has_camera || (is_full && !inputs.recording.odometry.empty())),
        std::pair("calib.yaml", is_full && !inputs.recording.calibration.cameras.empty()),
        std::pair("located.tum", is_full && !request.places.empty()),
        std::pair(kGeotagged, request.geotag_every_m.has_value()),
        std::pair("geotagged.csv", request.geotag_every_m.has_value())}) {
    if (applies) names.emplace_back(name);
  }
  return names;
}

void write_road_photos(const RunResult& result, OutputFiles& files) {
  const std::vector<const RoadPlace*> places =
      result.condition ? photographed(*result.condition) : std::vector<const RoadPlace*>();
  if (places.empty()) return files.withdraw(kRoadPhotos);
  const Path folder = files.stage(kRoadPhotos);
  std::filesystem::create_directory(folder);
  for (const RoadPlace* place : places) write_file(folder / Path(place->photo).filename(), place->jpeg);
}

void write_outputs(const RunResult& result, const Recording& recording, bool is_full, OutputFiles& files) {
  const Hindsight& hindsight = result.hindsight;
  const bool is_partial = result.warnings.is_partial;
  const auto write_if = [&](bool applies, const char* name, const auto& content) {
    if (applies) return files.write(name, content());
    files.withdraw(name);
  };
  write_if(is_full && result.is_on_earth(), "live.csv", [&] { return estimates_csv(result.live); });
  write_if(is_full && result.is_on_earth(), "smoothed.csv",
           [&] { return estimates_csv(hindsight.smoothed); });
  write_if(is_full && result.is_on_earth(), "track.gpx",
           [&] { return track_gpx(hindsight.smoothed, is_partial, result.datum); });
  write_if(is_full && result.is_on_earth(), "track.geojson",
           [&] { return track_geojson(hindsight.smoothed, is_partial, result.datum); });
  write_if(result.is_on_earth() && result.roads, "route.csv", [&] { return route_csv(hindsight.route); });
  write_if(is_full && !hindsight.lane_lines.empty(), "lanes.csv",
           [&] { return lanes_csv(hindsight.lane_lines); });
  write_if(is_full && !hindsight.odometry.empty(), "odometry.tum",
           [&] { return poses_tum(hindsight.odometry); });
  write_if(is_full && !hindsight.calibration.cameras.empty(), "calib.yaml", [&] {
    // It is of the pictures as they are stored, so that it can be given with the next video.
    Calibration stored = hindsight.calibration;
    stored.cameras[0] = turned(stored.cameras[0], -recording.found_turns);
    return calibration_yaml(stored);
  });
  write_if(is_full && !result.located.empty(), "located.tum", [&] { return poses_tum(result.located); });
  write_if(result.condition.has_value(), "roughness.csv",
           [&] { return roughness_csv(result.condition.value()); });
  write_if(result.condition.has_value(), "bumps.csv", [&] { return bumps_csv(result.condition.value()); });
  write_road_photos(result, files);
  write_if(is_full, "report.html", [&] { return report_html(result); });
  files.write("summary.json", summary_json(result));
  files.commit();
}

}  // namespace

RunResult run_recording(const RunRequest& request, const Observer& observer) {
  // Read, and fail before any work if the run cannot succeed.
  Inputs inputs = open_inputs(request);
  check_outputs(request, inputs.recording);
  const LocalizerOptions options = options_for(request, inputs);
  check_options(options);
  if (request.out.empty()) return localise(request, inputs, options, observer);
  OutputFiles files(request.out, output_names(request, inputs));

  // Localise, live and then in hindsight.
  const Path pictures = request.geotag_every_m ? files.stage(kGeotagged) : Path();
  std::shared_ptr<FrameStock> stock;
  if (request.geotag_every_m)
    inputs.recording.pictures().tap = stock =
        std::make_shared<FrameStock>(inputs.recording, *request.geotag_every_m, pictures);
  RunResult result = localise(request, inputs, options, observer);

  // Write.
  if (request.geotag_every_m) {
    result.geotagged = write_geotagged(inputs.recording, result, *request.geotag_every_m,
                                       request.privacy_zones, *stock, pictures);
    stock->clear();
    files.write("geotagged.csv", geotagged_csv(result.geotagged, result.datum.is_utc));
    observer.say(fmt::format("{} in {}", counted(result.geotagged.size(), "geotagged [frame|frames]"),
                             (request.out / kGeotagged).string()));
    if (result.geotagged.empty()) {
      result.warnings.push_back(
          why_none_is_geotagged(inputs.recording, result.hindsight) +
          (request.privacy_zones.empty() ? "" : " Those that may be from a privacy zone are left out."));
      observer.warn(result.warnings, result.warnings.size() - 1);
    }
  } else if (!request.privacy_zones.empty()) {
    // An earlier run's may be from inside a zone.
    for (const char* name : {kGeotagged, "geotagged.csv"}) files.withdraw(name);
  }
  if (result.condition && !request.is_lean)
    add_road_photos(*result.condition, inputs.recording, result.hindsight, request.privacy_zones);
  write_outputs(result, inputs.recording, !request.is_lean, files);
  observer.say(fmt::format("{:.2f} km in {:.0f} s{}; see {}", result.distance_m() / 1000, result.duration_s(),
                           result.warnings.is_partial ? " (partial)" : "",
                           (request.out / (request.is_lean ? "summary.json" : "report.html")).string()));
  return result;
}

}  // namespace wayfix
