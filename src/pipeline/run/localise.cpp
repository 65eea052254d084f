#include "pipeline/run/localise.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include "core/fusion/filter/belief.hpp"
#include "io/recordings/replay.hpp"
#include "io/recordings/sensor_clocks.hpp"
#include "io/support/geoid.hpp"
#include "pipeline/condition/known_iri.hpp"
#include "pipeline/places/loops.hpp"
#include "pipeline/places/place_queries.hpp"
#include "pipeline/places/services.hpp"
#include "pipeline/places/still_photos.hpp"
#include "pipeline/report/privacy.hpp"
#include "pipeline/report/troubles.hpp"

namespace wayfix {
namespace {

std::vector<std::string> parts_used(const LocaliseRequest& request, const Inputs& inputs) {
  const Recording& recording = inputs.recording;
  const bool first_is_cam1 = recording.cameras.size() == 1 && !request.recording.wants("cam0");
  std::vector<std::string> used;
  for (const auto& [name, is_used] :
       {std::pair("cam0", !recording.cameras.empty() && !first_is_cam1),
        std::pair("cam1", recording.cameras.size() > 1 || first_is_cam1),
        std::pair("odometry", !recording.odometry.empty()), std::pair("imu", !recording.imu.empty()),
        std::pair("gnss", !recording.gnss.empty()), std::pair("mag", !recording.magnetometer.empty()),
        std::pair("speed", !recording.speeds.empty()), std::pair("map", inputs.roads != nullptr),
        std::pair("places", !request.places.empty())}) {
    if (is_used) used.emplace_back(name);
  }
  return used;
}

Locator locator_for(const LocaliseRequest& request, const PlaceMap& map, Detail detail) {
  const char* server = std::getenv("WAYFIX_PANORAMA_SERVER");
  return {map, request.rough_poses, google_views(server == nullptr ? "" : server), detail};
}

std::function<bool(double)> until_interrupted(const Observer& observer, const char* stage,
                                              RunResult& result) {
  return [&observer, stage, &result](double share) {
    result.was_interrupted = !observer.go_on(stage, share);
    return !result.was_interrupted;
  };
}

void drive(const LocaliseRequest& request, const Recording& recording, LocalizerOptions options,
           const PlaceMap* map, const Observer& observer, RunResult& result) {
  // The search follows the estimates, which must then not depend on another thread's pace.
  options.fusion_thread = options.fusion_thread && map == nullptr;
  Localizer localizer(options);
  std::optional<PlaceQueries> places;
  if (map != nullptr)
    places.emplace(locator_for(request, *map, Detail::kFrame), options.calibration, !recording.gnss.empty(),
                   request.threads > 1);
  FrameLog log(recording.cameras.empty() ? 0 : recording.cameras[0].frames.size(),
               recording.calibration.time_shift_ns);
  const auto collect = [&] {
    for (const Estimate& estimate : localizer.poll()) result.live.push_back(estimate);
  };
  replay(recording, localizer, request.threads > 1, result.warnings,
         {[&, go_on = until_interrupted(observer, "localising", result)](double share) {
            if (recording.cameras.empty()) collect();
            return go_on(share);
          },
          [&](std::size_t index, const FrameSample& frame) {
            if (!request.is_lean) log.add(index, frame, localizer.tracked());
            collect();
            if (places) places->advance(frame, result.live, localizer);
          },
          options.road_normal});
  result.hindsight = localizer.finish();
  collect();
  result.feature_counts = std::move(log.counts);
  result.sample_frames = std::move(log.samples);
  if (places) result.places = {places->queries, places->located, result.hindsight.accepted_pose_fixes};
}

// Distances along the road are in proportion to the focal length. Where no fix has measured them, and the
// lens has proved to be far from the guess, hindsight is a second drive through the true one.
void drive_with_learnt_lens(const LocaliseRequest& request, const Recording& recording,
                            LocalizerOptions options, const Observer& observer, RunResult& result) {
  constexpr double kFarOffFactor = 1.3;
  const Calibration& learnt = result.hindsight.calibration;
  if (!options.calibration.lens_is_guess || learnt.lens_is_guess || learnt.cameras.empty() ||
      recording.gnss.size() > 1 || result.was_interrupted ||
      std::abs(std::log(learnt.cameras[0].fx / options.calibration.cameras[0].fx)) < std::log(kFarOffFactor))
    return;
  options.calibration.cameras[0] = learnt.cameras[0];
  options.calibration.lens_is_guess = false;
  RunResult again;
  drive(request, recording, options, nullptr, observer, again);
  if (again.was_interrupted) return;
  result.hindsight = std::move(again.hindsight);
  result.notes.emplace_back(
      "The lens proved far from the guess, so hindsight went over the video again with the true one.");
}

// A dashcam's own fixes may be stamped seconds late, which only the camera's path can show.
void drive_with_measured_clock(const LocaliseRequest& request, const Recording& recording,
                               LocalizerOptions options, const Observer& observer, RunResult& result) {
  if (recording.cameras.empty() || result.was_interrupted) return;
  const std::optional<Recording> realigned = realigned_to(result.hindsight.odometry, recording);
  if (!realigned) return;
  options.gnss_clock_sigma_s = realigned->gnss_clock_sigma_s;
  RunResult again;
  drive(request, *realigned, options, nullptr, observer, again);
  if (again.was_interrupted) return;
  result.fixes = realigned->gnss;
  result.live = std::move(again.live);
  result.hindsight = std::move(again.hindsight);
  result.warnings.take(realigned->warnings);
}

void place_stills(const LocaliseRequest& request, const Recording& recording, const PlaceMap& map,
                  const Observer& observer, RunResult& result) {
  Locator locator = locator_for(request, map, Detail::kPhoto);
  const Pose T_cam_body = recording.calibration.T_cam0_imu.value_or(Pose());
  for (const PoseFix& fix :
       locate_stills(recording, locator, until_interrupted(observer, "locating", result))) {
    const Matrix2d covariance =
        fix.covariance_m2.topLeftCorner<2, 2>() + square(fix.map_sigma_m) * Matrix2d::Identity();
    result.live.push_back({fix.timestamp_ns, moved(fix.position, fix.R_enu_cam * T_cam_body.translation),
                           fix.R_enu_cam * T_cam_body.rotation, 0, radius_95(covariance), std::nullopt,
                           Status::kTracking});
    result.live.back().covariance_m2 = covariance;
  }
  result.hindsight = {result.live, {}, {}, recording.calibration};
  result.places = {std::ssize(recording.pictures().frames), std::ssize(result.live), std::ssize(result.live)};
}

std::vector<PoseSample> in_own_frame(const Hindsight& hindsight, const MapFrame& frame) {
  const Pose T_body_cam = hindsight.calibration.T_cam0_imu.value_or(Pose()).inverse();
  std::vector<PoseSample> poses;
  for (const Estimate& row : hindsight.smoothed) {
    if (row.position && row.status != Status::kSearching)
      poses.push_back(
          {row.timestamp_ns, frame.own_pose(moved(*row.position, row.R_enu_body * T_body_cam.translation),
                                            row.R_enu_body * T_body_cam.rotation)});
  }
  return poses;
}

void localise_in_places(const LocaliseRequest& request, const Recording& recording,
                        const LocalizerOptions& options, const Observer& observer, RunResult& result) {
  const PlaceMap map(request.places);
  if (recording.cameras.empty() && !has_only_stills(recording))
    throw InputError(request.recording.path, 0, "--places needs a camera, and there is none in use",
                     "Leave it out, or give the pictures");
  const bool is_on_earth = map.frame().is_on_earth;
  if (has_only_stills(recording)) {
    place_stills(request, recording, map, observer, result);
  } else if (is_on_earth) {
    drive(request, recording, options, &map, observer, result);
  } else {  // Nothing that knows of the Earth may meet this map's poses.
    Recording unearthly = recording;
    unearthly.gnss.clear();
    unearthly.magnetometer.clear();
    LocalizerOptions own = options;
    own.roads = nullptr;
    own.near.reset();
    drive(request, unearthly, own, &map, observer, result);
  }
  if (map.frame().has_own_frame && result.places.value_or(PlaceCounts()).accepted > 0)
    result.located = in_own_frame(result.hindsight, map.frame());
  if (is_on_earth) return;
  for (auto* rows : {&result.live, &result.hindsight.smoothed}) {
    for (Estimate& row : *rows) row = {row.timestamp_ns, std::nullopt, row.R_enu_body, row.speed_m_s};
  }
  if ((recording.gnss.empty() && !options.near) || result.was_interrupted || has_only_stills(recording))
    return;
  result.live.clear();
  drive(request, recording, options, nullptr, observer, result);
}

// The hindsight's findings are still the localizer's own, which are of an IMU that was left out.
RoadCondition condition_of(const Recording& recording, const RunResult& result) {
  std::vector<TimeSpan> loose;
  for (const Finding& finding : result.hindsight.findings) {
    if (finding.code == "imu_unusable") loose.push_back({finding.from_ns, finding.to_ns});
  }
  RoadCondition condition =
      measure_condition(shaking_of(recording.imu, loose), result.hindsight,
                        !result.hindsight.odometry.empty() || !recording.speeds.empty());
  if (result.roads) explain_bumps(condition.bumps, *result.roads);
  return condition;
}

void calibrate_condition(const std::vector<KnownSection>& known, RunResult& result) {
  if (!result.condition) {
    result.warnings.emplace_back("No IRI is given, since no IMU is in use.");
    return;
  }
  const std::optional<IriCalibration>& iri = result.condition->iri =
      calibrate_iri(known, roughness_on(known, result.condition->pieces));
  (iri ? result.notes : result.warnings).push_back(describe_iri(iri));
}

// A place map's heights are taken to be above sea level, as those of photos are.
TrackDatum datum_of(const Recording& recording, const RunResult& result) {
  const bool has_heights = recording.gnss.empty()
                               ? result.places.has_value()
                               : std::ranges::any_of(recording.gnss, &GnssFix::has_altitude);
  TrackDatum datum{std::nullopt, std::nullopt, recording.has_zone};
  if (!has_heights || !result.is_on_earth()) return datum;
  const Geodetic place = result.live.back().position.value_or(Geodetic());
  if (!recording.is_above_ellipsoid || recording.geoid_m || geoid_height_m(place))
    datum.to_sea_level_m = -recording.sea_level_m(place);
  datum.to_ellipsoid_m = recording.is_above_ellipsoid ? 0 : geoid_height_m(place);
  return datum;
}

std::string why_no_lane(const LocaliseRequest& request, const Inputs& inputs, const Hindsight& hindsight) {
  if (!inputs.roads) return "No lane is given, since there is no map to count the lanes by.";
  if (inputs.recording.cameras.empty())
    return "No lane is given: it takes a camera that sees the painted lines, or fixes that are good to a "
           "metre.";
  if (!request.recording.wants("lanes")) return "No lane is given, since the painted lines were left out.";
  if (std::ranges::none_of(hindsight.lane_lines,
                           [](const LaneLines& lines) { return lines.left_m || lines.right_m; }))
    return "No lane is given, since the camera found no painted lines.";
  return "No lane is given: the painted lines could not be laid on the lanes of a mapped road.";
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

}  // namespace

LocalizerOptions options_for(const LocaliseRequest& request, const Inputs& inputs) {
  LocalizerOptions options;
  options.calibration = inputs.recording.calibration;
  if (request.camera_height_m) options.calibration.camera_height_m = request.camera_height_m;
  if (!inputs.recording.odometry.empty())
    options.external_odometry = request.unscaled ? ExternalOdometry::kUnscaled : ExternalOdometry::kMetric;
  options.roads = inputs.roads;
  options.near = request.near;
  options.hidden_rows = inputs.recording.cameras.empty() ? 0 : inputs.recording.hidden_rows;
  options.gnss_clock_sigma_s = inputs.recording.gnss_clock_sigma_s;
  options.fusion_thread = options.tracking_thread = request.threads > 1;
  options.traffic_gate = request.recording.wants("traffic-gate");
  options.road_plane = request.recording.wants("road-plane");
  options.vehicle_constraints = request.recording.wants("vehicle");
  options.lanes = request.recording.wants("lanes") && !request.is_lean;
  options.route_only = request.is_lean;
  options.road_normal = request.holds_road_normal;
  return options;
}

RunResult localise(const LocaliseRequest& request, const Inputs& inputs, const LocalizerOptions& options,
                   const Observer& observer) {
  const Recording& recording = inputs.recording;
  RunResult result{recording.name,  recording.format,   parts_used(request, inputs),
                   recording.notes, recording.warnings, recording.gnss,
                   inputs.roads};
  if (!request.truth.empty()) result.truth = read_trajectory(request.truth, result.warnings);
  const std::vector<KnownSection> known = request.known_iri.empty()
                                              ? std::vector<KnownSection>()
                                              : read_known_iri(request.known_iri, result.warnings);
  const std::size_t told = result.warnings.size();
  observer.say(fmt::format("{} ({}): using {}", result.name, result.format, fmt::join(result.used, ", ")));
  for (const std::string& note : result.notes) observer.say(note);
  observer.warn(result.warnings);

  if (request.places.empty()) {
    drive(request, recording, options, nullptr, observer, result);
    drive_with_measured_clock(request, recording, options, observer, result);
    drive_with_learnt_lens(request, recording, options, observer, result);
  } else {
    localise_in_places(request, recording, options, observer, result);
  }
  if (request.closes_loops && !recording.cameras.empty() && !result.was_interrupted) {
    result.loops =
        close_drive_loops(recording.cameras[0], recording.calibration.time_shift_ns, result.hindsight,
                          request.threads, [&](double share) { observer.go_on("closing loops", share); });
  }

  if (result.was_interrupted) {
    result.warnings.push_back(
        fmt::format("The run was interrupted after {:.1f} s of the recording.", result.duration_s()));
    result.warnings.is_partial = true;
  }
  if (!recording.imu.empty()) result.condition = condition_of(recording, result);
  if (!request.known_iri.empty()) calibrate_condition(known, result);
  inputs.note_findings(result.hindsight.findings, result.warnings);
  note_troubles(result, !recording.imu.empty());
  sort_findings(result.warnings.findings);
  result.hindsight.findings = result.warnings.findings;
  compare_with_truth(result);
  result.datum = datum_of(recording, result);
  if (std::ranges::none_of(result.hindsight.smoothed,
                           [](const Estimate& row) { return row.lane.has_value(); }))
    result.why_no_lane = why_no_lane(request, inputs, result.hindsight);
  hide_zones(request.privacy_zones, result);
  observer.warn(result.warnings, told);
  return result;
}

}  // namespace wayfix
