#include "cli/commands.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <map>
#include <memory>

#include "cli/run_command.hpp"
#include "cli/simulate_command.hpp"
#include "report/summary.hpp"

namespace wayfix {
namespace {

CLI::Option* add_path(CLI::App& command, const char* name, Path& path, const char* help) {
  return command
      .add_option_function<std::string>(
          name, [&path](const std::string& text) { path = text; }, help)
      ->type_name("PATH");
}

template <class Value>
CLI::Option* add_choice(CLI::App& command, const char* name, Value& value,
                        const std::map<std::string, Value>& choices, const char* help) {
  return command
      .add_option_function<std::string>(
          name, [&value, choices](const std::string& text) { value = choices.at(text); }, help)
      ->check(CLI::IsMember(choices));
}

void add_run(CLI::App& app) {
  struct Arguments {
    RunRequest request;
    std::vector<std::string> without;
    std::vector<double> near;
  };
  const auto arguments = std::make_shared<Arguments>();
  RunRequest& request = arguments->request;
  CLI::App* run = app.add_subcommand("run", "Find where a recording was driven");
  run->footer("Example:\n  wayfix run my-drive -o out --map city.osm.pbf --camera-height 1.3");
  add_path(*run, "RECORDING", request.recording.path, "A folder in the EuRoC layout, or a KITTI drive")
      ->required();
  add_path(*run, "-o,--out", request.out, "The folder for the outputs")->required();
  run->add_option("--map", request.map, "An OpenStreetMap file, or 'auto' to download the roads")
      ->type_name("FILE|auto");
  run->add_option("--overpass", request.overpass_url, "The Overpass server for --map auto")
      ->envname("WAYFIX_OVERPASS_URL")
      ->type_name("URL");
  add_path(*run, "--gnss", request.recording.gnss_file, "Fixes in place of the recording's own");
  add_path(*run, "--calib", request.recording.calibration_file,
           "A calibration in place of the recording's own");
  run->add_option("--camera-height", request.camera_height_m, "Of the camera above the road")
      ->check(CLI::Range(0.1, 30.0))
      ->type_name("METRES");
  CLI::Option* odometry = add_path(*run, "--odometry", request.recording.odometry_file,
                                   "Poses from elsewhere (TUM), in place of the cameras");
  run->add_flag("--unscaled", request.unscaled, "Those poses are in no unit")->needs(odometry);
  run->add_option("--near", arguments->near, "Roughly where the drive starts, when there is no fix")
      ->delimiter(',')
      ->expected(2)
      ->allow_extra_args(false)
      ->type_name("LAT,LON");
  run->add_option("--without", arguments->without,
                  "Parts of the input, or aids of the odometry, to leave out")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember(
          {"cam0", "cam1", "imu", "gnss", "mag", "speed", "map", "traffic-gate", "road-plane", "vehicle"}));
  add_path(*run, "--truth", request.truth,
           "A true track, for the errors in the report; no estimator sees it");
  run->add_option("--threads", request.threads, "1 keeps all work on one thread; the outputs are the same")
      ->check(CLI::Range(1, 1024));
  run->callback([arguments] {
    arguments->request.recording.without = {arguments->without.begin(), arguments->without.end()};
    if (!arguments->near.empty())
      arguments->request.near = Geodetic{arguments->near[0], arguments->near[1], 0};
    run_recording(arguments->request);
  });
}

void add_eval(CLI::App& app) {
  struct Arguments {
    std::string truth;
    std::string estimate;
    double after_s = 0;
  };
  const auto arguments = std::make_shared<Arguments>();
  CLI::App* eval = app.add_subcommand("eval", "Print a trajectory's errors against the truth, as JSON");
  eval->footer("Example:\n  wayfix eval my-drive/truth.csv out/smoothed.csv");
  eval->add_option("TRUTH", arguments->truth, "A CSV with latitude and longitude, or a TUM file")->required();
  eval->add_option("ESTIMATE", arguments->estimate, "The same")->required();
  eval->add_option("--after", arguments->after_s, "Leave out the start")
      ->check(CLI::NonNegativeNumber)
      ->type_name("SECONDS");
  eval->callback([arguments] {
    Warnings warnings;
    const Trajectory truth = read_trajectory(arguments->truth, warnings);
    const auto evaluation =
        evaluate(truth, read_trajectory(arguments->estimate, warnings), arguments->after_s);
    for (const std::string& warning : warnings) fmt::print(stderr, "warning: {}\n", warning);
    if (!evaluation) {
      throw InputError(arguments->estimate, 0,
                       "fewer than three rows fall inside the time of " + arguments->truth,
                       "Check that both are of one drive, on one clock");
    }
    fmt::print("{}", evaluation_json(*evaluation));
  });
}

void add_simulate(CLI::App& app) {
  const auto request = std::make_shared<SimulateRequest>();
  CLI::App* simulate = app.add_subcommand("simulate", "Write a simulated recording with its truth");
  simulate->footer("Example:\n  wayfix simulate -o my-drive --rig stereo --seed 7");
  add_path(*simulate, "-o,--out", request->out, "The folder for the recording")->required();
  CLI::Option* route = add_path(*simulate, "--route", request->route,
                                "A truth.csv to drive along, in place of a generated town");
  add_path(*simulate, "--map", request->map, "The OpenStreetMap file of that route")->needs(route);
  add_choice(*simulate, "--rig", request->rig,
             {{"phone", RigKind::kPhone}, {"stereo", RigKind::kStereo}, {"drone", RigKind::kDrone}},
             "The sensors; a phone by default");
  add_choice(*simulate, "--scene", request->scene,
             {{"town", Scene::kTown}, {"red-light", Scene::kRedLight}, {"tunnel", Scene::kTunnel}},
             "What happens in the generated town")
      ->excludes(route);
  simulate->add_option("--seconds", request->duration_s, "How long to drive")
      ->check(CLI::Range(1.0, 86400.0));
  simulate->add_option("--traffic", request->traffic, "0 for none; 1, the default, is a busy street")
      ->check(CLI::Range(0.0, 5.0));
  simulate->add_option("--seed", request->seed, "Picks the town, the mounting and the errors");
  simulate->add_option("--threads", request->threads, "For rendering; the recording is the same")
      ->check(CLI::Range(1, 1024));
  simulate->callback([request] { simulate_recording(*request); });
}

void add_demo(CLI::App& app) {
  const auto out = std::make_shared<Path>("wayfix-demo");
  const auto duration_s = std::make_shared<double>(70);
  CLI::App* demo = app.add_subcommand("demo", "Simulate a phone's drive through a city, and localise it");
  demo->footer("Example:\n  wayfix demo -o my-demo");
  add_path(*demo, "-o,--out", *out, "The folder for the recording and the results; wayfix-demo by default");
  demo->add_option("--seconds", *duration_s, "How long to drive")->check(CLI::Range(5.0, 86400.0));
  demo->callback([out, duration_s] { run_demo(*out, *duration_s); });
}

int failed(const std::exception& error, int status) {
  fmt::print(stderr, "error: {}\n", error.what());
  return status;
}

}  // namespace

int run_program(int argc, const char* const* argv) {
  CLI::App app("Tells where a road vehicle is, from a phone's camera, IMU and GPS plus OpenStreetMap.",
               "wayfix");
  app.footer("Example:\n  wayfix demo");
  app.set_version_flag("--version", "wayfix " WAYFIX_VERSION);
  app.require_subcommand(1);
  add_run(app);
  add_eval(app);
  add_simulate(app);
  add_demo(app);
  try {
    app.parse(argc, argv);
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const InputError& error) {
    return failed(error, 2);
  } catch (const std::invalid_argument& error) {
    return failed(error, 2);
  } catch (const std::exception& error) {
    return failed(error, 1);
  }
}

}  // namespace wayfix
