#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/calibration/calibration_yaml.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/road_cache.hpp"
#include "io/recordings/formats.hpp"
#include "io/recordings/replay.hpp"
#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"
#include "io/writers/track_writers.hpp"
#include "pipeline/fleet/batch.hpp"
#include "pipeline/report/summary.hpp"
#include "pipeline/run/run.hpp"
#include "wayfix/io.hpp"

// wayfix/io.hpp, over the functions that the commands call too.

namespace wayfix::io {
namespace {

RunRequest request_of(const Input& input) {
  for (const std::string& part : input.without) {
    if (!optional_parts().contains(part))
      throw std::invalid_argument(
          fmt::format("without: {} is not one of {}", part, fmt::join(optional_parts(), ", ")));
  }
  if (!(std::abs(input.gnss_offset_s.value_or(0)) <= kLargestGnssOffsetS))
    throw std::invalid_argument("the GNSS offset must be a number of seconds");
  if (input.frame_interval_s && !(*input.frame_interval_s >= 0.001 && *input.frame_interval_s <= 3600))
    throw std::invalid_argument("the frame interval must be from 0.001 to 3600 s");
  RunRequest request;
  request.recording = {input.recording,        input.gnss,           input.calibration,
                       input.odometry,         input.without,        input.gnss_offset_s,
                       input.frame_interval_s, input.is_whole_drive, input.topics};
  request.map = input.map;
  request.camera_height_m = input.camera_height_m;
  request.unscaled = input.odometry_is_unscaled;
  request.near = input.near;
  return request;
}

template <class Options>
Observer observer_of(const Options& options) {
  Observer observer;
  if (options.on_message) observer.say = options.on_message;
  if (options.on_progress) observer.go_on = options.on_progress;
  return observer;
}

void write_whole(const Path& file, const std::string& content) {
  StagedFiles files(std::filesystem::absolute(file).parent_path());
  files.write(file.filename(), content);
  files.commit();
}

}  // namespace

RunOutput run(const Input& input, const RunOptions& options) {
  if (options.geotag_every_m && (options.out.empty() || !(*options.geotag_every_m >= 0)))
    throw std::invalid_argument(
        "geotagging needs a folder for the outputs, and a distance that is not negative");
  RunRequest request = request_of(input);
  request.out = options.out;
  request.geotag_every_m = options.geotag_every_m;
  request.places = options.places;
  request.closes_loops = options.closes_loops;
  request.truth = options.truth;
  request.known_iri = options.known_iri;
  request.threads = std::max(1, options.threads);
  RunResult result = run_recording(request, observer_of(options));
  std::string summary = summary_json(result);
  return {std::move(result.live),     std::move(result.hindsight), std::move(result.located),
          std::move(result.warnings), std::move(summary),          result.was_interrupted};
}

FleetTables batch(const std::vector<Path>& paths, const Path& out, const BatchOptions& options) {
  if (paths.empty() || out.empty())
    throw std::invalid_argument("a batch needs recordings, and a folder for its outputs");
  BatchRequest request{paths, out, request_of(options.input), options.jobs};
  request.options.recording.odometry_file.clear();
  request.options.is_lean = options.is_lean;
  request.options.known_iri = options.known_iri;
  return run_batch(request, observer_of(options)).tables;
}

struct Recording::Impl {
  RunRequest request;
  Inputs inputs;
};

Recording::Recording(const Input& input) : impl_(std::make_unique<Impl>(Impl{request_of(input), {}})) {
  impl_->inputs = open_inputs(impl_->request);
}

Recording::~Recording() = default;
Recording::Recording(Recording&& other) noexcept = default;
Recording& Recording::operator=(Recording&& other) noexcept = default;

const std::string& Recording::format() const {
  return impl_->inputs.recording.format;
}
const std::vector<GnssFix>& Recording::fixes() const {
  return impl_->inputs.recording.gnss;
}
const std::vector<ImuSample>& Recording::imu() const {
  return impl_->inputs.recording.imu;
}
std::size_t Recording::frame_count() const {
  const std::vector<FrameSource>& cameras = impl_->inputs.recording.cameras;
  return cameras.empty() ? 0 : cameras[0].frames.size();
}
const std::vector<std::string>& Recording::warnings() const {
  return impl_->inputs.recording.warnings;
}
const std::vector<Finding>& Recording::findings() const {
  return impl_->inputs.recording.warnings.findings;
}
LocalizerOptions Recording::localizer_options() const {
  return options_for(impl_->request, impl_->inputs);
}

void Recording::replay(Localizer& localizer, const std::function<bool(double)>& go_on) {
  ReplayHooks hooks;
  hooks.needs_every_pair = impl_->request.holds_road_normal;
  if (go_on) hooks.go_on = go_on;
  wayfix::replay(impl_->inputs.recording, localizer, true, impl_->inputs.recording.warnings, hooks);
}

std::vector<std::string> formats() {
  std::vector<std::string> names;
  for (const FormatName& format : format_names()) names.emplace_back(format.name);
  return names;
}

Calibration read_calibration(const Path& file) {
  return wayfix::read_calibration(file);
}

void write_calibration(const Path& file, const Calibration& calibration) {
  if (calibration.cameras.empty()) throw std::invalid_argument("a calibration file needs a camera");
  write_whole(file, calibration_yaml(calibration));
}

std::shared_ptr<RoadSource> open_map(const Path& file, std::vector<std::string>* warnings) {
  Warnings own;
  std::shared_ptr<RoadSource> roads = open_map_file(file, cache_folder(), own);
  if (warnings != nullptr) warnings->insert(warnings->end(), own.begin(), own.end());
  return roads;
}

void write_track(const Path& file, const std::vector<Estimate>& estimates) {
  const std::string ending = lower_case(file.extension().string());
  if (ending == ".csv") return write_whole(file, estimates_csv(estimates));
  if (ending == ".gpx") return write_whole(file, track_gpx(estimates, false));
  if (ending == ".geojson") return write_whole(file, track_geojson(estimates, false));
  throw std::invalid_argument(file.string() + ": a track's name must end in .csv, .gpx or .geojson");
}

}  // namespace wayfix::io
