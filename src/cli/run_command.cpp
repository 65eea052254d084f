#include "cli/run_command.hpp"

#include <fmt/format.h>
#include "cli/interruption.hpp"
#include "cli/progress.hpp"
#include "formats/calibration_yaml.hpp"
#include "formats/output_files.hpp"
#include "formats/track_writers.hpp"
#include "localizer/validation.hpp"
#include "recordings/replay.hpp"
#include "report/geotag.hpp"
#include "report/report.hpp"
#include "report/summary.hpp"
#include "report/troubles.hpp"

namespace wayfix {
namespace {

constexpr const char* kGeotagged = "geotagged";

LocalizerOptions options_for(const RunRequest& request, const Inputs& inputs) {
  LocalizerOptions options;
  options.calibration = inputs.recording.calibration;
  if (request.camera_height_m) options.calibration.camera_height_m = request.camera_height_m;
  if (!inputs.recording.odometry.empty())
    options.external_odometry = request.unscaled ? ExternalOdometry::kUnscaled : ExternalOdometry::kMetric;
  options.roads = inputs.roads;
  options.near = request.near;
  options.fusion_thread = request.threads > 1;
  options.traffic_gate = request.recording.wants("traffic-gate");
  options.road_plane = request.recording.wants("road-plane");
  options.vehicle_constraints = request.recording.wants("vehicle");
  return options;
}

std::vector<std::string> parts_used(const RunRequest& request, const Inputs& inputs) {
  const Recording& recording = inputs.recording;
  const bool first_is_cam1 = recording.cameras.size() == 1 && !request.recording.wants("cam0");
  std::vector<std::string> used;
  for (const auto& [name, is_used] :
       {std::pair("cam0", !recording.cameras.empty() && !first_is_cam1),
        std::pair("cam1", recording.cameras.size() > 1 || first_is_cam1),
        std::pair("odometry", !recording.odometry.empty()), std::pair("imu", !recording.imu.empty()),
        std::pair("gnss", !recording.gnss.empty()), std::pair("mag", !recording.magnetometer.empty()),
        std::pair("speed", !recording.speeds.empty()), std::pair("map", inputs.roads != nullptr)}) {
    if (is_used) used.emplace_back(name);
  }
  return used;
}

void check_outputs(const RunRequest& request, const Recording& recording) {
  std::vector<Path> inputs{request.recording.path, request.recording.path / "calib.yaml",
                           recording.calibration_file, recording.map_file, request.truth};
  for (const auto& [part, file] : recording.files) inputs.push_back(file);
  std::vector<Path> outputs;
  for (const char* name : {"live.csv", "smoothed.csv", "odometry.tum", "located.tum", "calib.yaml",
                           "track.gpx", "track.geojson", "report.html", "summary.json"})
    outputs.push_back(request.out / name);
  if (request.geotag_every_m) outputs.push_back(request.out / kGeotagged);
  protect_inputs(inputs, outputs);
  if (request.geotag_every_m && recording.cameras.empty() && recording.stills.frames.empty())
    throw InputError(request.recording.path, 0, "there are no pictures to geotag",
                     "Leave out --geotag-every");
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
  const bool is_partial = result.warnings.is_partial;
  const auto write_if = [&](bool applies, const char* name, const auto& content) {
    if (applies) return files.write(name, content());
    files.withdraw(name);
  };
  write_if(result.is_on_earth(), "live.csv", [&] { return estimates_csv(result.live); });
  write_if(result.is_on_earth(), "smoothed.csv", [&] { return estimates_csv(hindsight.smoothed); });
  write_if(result.is_on_earth(), "track.gpx", [&] { return track_gpx(hindsight.smoothed, is_partial); });
  write_if(result.is_on_earth(), "track.geojson",
           [&] { return track_geojson(hindsight.smoothed, is_partial); });
  write_if(!hindsight.odometry.empty(), "odometry.tum", [&] { return poses_tum(hindsight.odometry); });
  write_if(!hindsight.calibration.cameras.empty(), "calib.yaml",
           [&] { return calibration_yaml(hindsight.calibration); });
  files.write("report.html", report_html(result));
  files.write("summary.json", summary_json(result));
  files.commit();
}

}  // namespace

RunResult localise(const RunRequest& request, const Inputs& inputs) {
  const Recording& recording = inputs.recording;
  RunResult result{recording.name,  recording.format,   parts_used(request, inputs),
                   recording.notes, recording.warnings, recording.gnss,
                   inputs.roads};
  if (!request.truth.empty()) result.truth = read_trajectory(request.truth, result.warnings);
  Localizer localizer(options_for(request, inputs));
  const InterruptionWatch watch;
  fmt::print(stderr, "{} ({}): using {}\n", result.name, result.format, fmt::join(result.used, ", "));
  for (const std::string& note : result.notes) fmt::print(stderr, "{}\n", note);
  print_warnings(result.warnings);
  const std::size_t printed = result.warnings.size();
  {
    Progress progress("localising");
    FrameLog log(recording.cameras.empty() ? 0 : recording.cameras[0].frames.size(),
                 recording.calibration.time_shift_ns);
    replay(
        recording, localizer, request.threads > 1, result.warnings,
        {[&](double fraction) {
           progress.show(fraction);
           result.was_interrupted = InterruptionWatch::was_interrupted();
           return !result.was_interrupted;
         },
         [&](std::size_t index, const FrameSample& frame) { log.add(index, frame, localizer.tracked()); }});
    result.hindsight = localizer.finish();
    result.live = localizer.poll();
    result.feature_counts = std::move(log.counts);
    result.sample_frames = std::move(log.samples);
  }
  if (result.was_interrupted) {
    result.warnings.push_back(
        fmt::format("The run was interrupted after {:.1f} s of the recording.", result.duration_s()));
    result.warnings.is_partial = true;
  }
  note_troubles(result, !recording.imu.empty());
  compare_with_truth(result);
  print_warnings(result.warnings, printed);
  return result;
}

RunResult run_recording(const RunRequest& request) {
  const Inputs inputs = open_inputs(request);
  check_outputs(request, inputs.recording);
  check_options(options_for(request, inputs));
  OutputFiles files(request.out);
  RunResult result = localise(request, inputs);
  if (request.geotag_every_m) {
    const std::size_t count =
        write_geotagged(inputs.recording, result.hindsight, *request.geotag_every_m, files.stage(kGeotagged));
    fmt::print(stderr, "{} geotagged frames in {}\n", count, (request.out / kGeotagged).string());
  }
  write_outputs(result, files);
  if (!result.is_on_earth()) fmt::print(stderr, "{}\n", kWhyNotOnEarth);
  fmt::print(stderr, "{:.2f} km in {:.0f} s{}; see {}\n", result.distance_m() / 1000, result.duration_s(),
             result.warnings.is_partial ? " (partial)" : "", (request.out / "report.html").string());
  if (result.was_interrupted) throw std::runtime_error("interrupted; the outputs are valid up to that point");
  return result;
}

}  // namespace wayfix
