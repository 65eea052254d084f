#include "pipeline/run/simulation_job.hpp"

#include <fmt/format.h>

#include "io/maps/osm_reader.hpp"
#include "io/maps/osm_writer.hpp"
#include "io/recordings/readers.hpp"
#include "io/tracks/trajectory.hpp"
#include "pipeline/run/run.hpp"
#include "pipeline/simulation/panoramas.hpp"
#include "pipeline/simulation/recording_writer.hpp"

namespace wayfix {
namespace {

Route given_route(const SimulateRequest& request, const Observer& observer) {
  constexpr double kLongestS = 24 * 3600;
  constexpr double kFastestMps = 100;
  Warnings warnings;
  const std::vector<TrackPoint> track = read_trajectory(request.route, warnings).track;
  observer.warn(warnings);
  if (track.empty())
    throw InputError(request.route, 0, "there are no latitudes and longitudes", "Give a truth.csv");
  Route route{track.front().position, track.front().timestamp_ns};
  const LocalFrame frame(route.origin);
  double length_m = 0;
  for (const TrackPoint& point : track) {
    const double time_s = to_seconds(point.timestamp_ns - route.start_ns);
    if (time_s > request.duration_s.value_or(kLongestS)) break;
    const Vector3d at = frame.to_local(point.position);
    if (!route.points.empty()) length_m += (at - route.points.back()).norm();
    route.times_s.push_back(time_s);
    route.points.push_back(at);
  }
  if (route.times_s.back() < 1 || length_m < 5 || length_m > kFastestMps * route.times_s.back()) {
    throw InputError(request.route, 0,
                     fmt::format("the route is {:.0f} m in {:.1f} s", length_m, route.times_s.back()),
                     "Give a drive of at least 5 m and 1 s");
  }
  if (!request.map.empty())
    read_osm_file(request.map, [&](const Road& road) { route.roads.push_back(road); });
  return route;
}

double usual_duration_s(Scene scene) {
  static const std::map<Scene, double> durations{
      {Scene::kTown, 60},  {Scene::kRedLight, 160}, {Scene::kTunnel, 120}, {Scene::kMotorway, 60},
      {Scene::kLoop, 240}, {Scene::kPavement, 41},  {Scene::kRough, 120},  {Scene::kNight, 60}};
  return durations.at(scene);
}

// Someone else's file by any of these names would be read as a part of the recording, so all must be free.
std::vector<Path> simulated_files() {
  return {kTrueCalibrationFile,
          "truth.csv",
          "gnss-city.csv",
          "true-damage.csv",
          "true-lanes.csv",
          "true-iri.csv",
          "calib.yaml",
          "map.osm",
          "map.osm.pbf",
          "gnss0",
          "imu0",
          "mag0",
          "cam0",
          "cam1",
          "panoramas"};
}

// Only an earlier simulation may be replaced. Hidden files, such as what a killed one left, do not count.
void protect_folder(const Path& folder) {
  if (std::filesystem::exists(folder) &&
      (!std::filesystem::is_directory(folder) || !entries_of(folder).empty()) &&
      !std::filesystem::exists(folder / kTrueCalibrationFile)) {
    throw InputError(folder, 0, "this is neither empty nor an earlier simulation", "Give -o a new folder");
  }
}

}  // namespace

void simulate_recording(const SimulateRequest& request, const Observer& observer) {
  protect_folder(request.out);
  const double duration_s = request.duration_s.value_or(usual_duration_s(request.scene));
  const Simulation simulation(request.route.empty() ? town_route(request.scene, duration_s, request.seed)
                                                    : given_route(request, observer),
                              request.rig, request.traffic, request.seed);
  OutputFiles files(request.out, simulated_files());
  const bool is_pbf = request.map.extension() == ".pbf";
  const bool has_town = request.route.empty() && !simulation.route().roads.empty();
  if (has_town) files.write("map.osm", roads_as_osm(simulation.route().roads));
  if (!request.map.empty())
    std::filesystem::copy_file(request.map, files.stage(is_pbf ? "map.osm.pbf" : "map.osm"));
  if (!is_pbf) files.withdraw("map.osm.pbf");
  if (is_pbf || (request.map.empty() && !has_town)) files.withdraw("map.osm");
  write_recording(simulation, request.seed, request.threads, files,
                  [&](double share) { observer.go_on("rendering", share); });
  if (request.with_panoramas) write_panoramas(simulation, request.seed, request.threads, files);
  if (!request.with_panoramas) files.withdraw("panoramas");
  files.commit();
  observer.say(fmt::format("simulated {:.0f} s and {} frames in {}", simulation.body().drive.duration_s(),
                           simulation.frame_count(), request.out.string()));
}

void check_demo_folder(const Path& out) {
  protect_folder(out / "drive");
  refuse_foreign_files(out / "drive", simulated_files());
  refuse_foreign_files(out / "result", {"live.csv", "smoothed.csv", "track.gpx", "track.geojson", "route.csv",
                                        "lanes.csv", "roughness.csv", "bumps.csv", "road-photos",
                                        "odometry.tum", "calib.yaml", "report.html", "summary.json"});
}

RunResult run_demo(Scene scene, const Path& out, double duration_s, const Observer& observer) {
  SimulateRequest simulate;
  simulate.scene = scene;
  simulate.out = out / "drive";
  simulate.duration_s = duration_s;
  simulate_recording(simulate, observer);

  RunRequest run;
  run.recording.path = simulate.out;
  if (scene == Scene::kTown) run.recording.gnss_file = simulate.out / "gnss-city.csv";
  run.truth = simulate.out / "truth.csv";
  run.out = out / "result";
  return run_recording(run, observer);
}

}  // namespace wayfix
