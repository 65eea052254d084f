#include "apps/cli/commands.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <csignal>
#include <memory>

#include "apps/cli/batch_command.hpp"
#include "apps/cli/check_command.hpp"
#include "apps/cli/console.hpp"
#include "apps/cli/demo_command.hpp"
#include "apps/cli/live_command.hpp"
#include "apps/cli/manual.hpp"
#include "apps/cli/options.hpp"
#include "apps/cli/pavement_command.hpp"
#include "apps/cli/places_command.hpp"
#include "apps/cli/serve_command.hpp"
#include "pipeline/report/summary.hpp"
#include "pipeline/run/simulation_job.hpp"
#include "wayfix/io.hpp"

namespace wayfix {
namespace {

CLI::Option* add_odometry_option(CLI::App& command, RecordingRequest& request) {
  return add_path(command, "--odometry", request.odometry_file,
                  "Poses from elsewhere (TUM, KITTI or EuRoC), in place of the cameras");
}

void add_run(CLI::App& app) {
  const auto request = std::make_shared<RunRequest>();
  CLI::App* run = app.add_subcommand("run", "Find where a recording was driven");
  run->footer("Example:\n  wayfix run dashcam.mp4 --gnss track.gpx --map city.osm.pbf -o out");
  add_recording_options(*run, request->recording);
  add_path(*run, "-o,--out", request->out, "The folder for the outputs")->required();
  add_localising_options(*run, *request);
  CLI::Option* odometry = add_odometry_option(*run, request->recording);
  run->add_flag("--unscaled", request->unscaled, "Those poses are in no unit")->needs(odometry);
  add_sharing_options(*run, *request);
  add_iri_option(*run, request->known_iri);
  run->add_flag("--road-normal", request->holds_road_normal,
                "Hold a stereo rig's tilt to the road's, as pavement does");
  add_path(*run, "--truth", request->truth,
           "A true track, for the errors in the report; no estimator sees it");
  add_threads_option(*run, request->threads);
  run->callback([request] {
    if (run_recording(*request, Console(Console::kInterruptible).observer()).was_interrupted)
      throw std::runtime_error(kInterrupted);
  });
}

void add_check(CLI::App& app) {
  const auto request = std::make_shared<InputRequest>();
  CLI::App* check =
      app.add_subcommand("check", "Tell what is in a recording, what is wrong with it, and what to do");
  check->footer(fmt::format("It reads: {}.\n\nExample:\n  wayfix check GX010042.MP4 --map city.osm.pbf",
                            fmt::join(io::formats(), "; ")));
  add_recording_options(*check, request->recording);
  add_map_options(*check, *request);
  add_odometry_option(*check, request->recording);
  check->callback([request] { check_inputs(*request); });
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
    Console().observer().warn(warnings);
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
             {{"phone", RigKind::kPhone},
              {"stereo", RigKind::kStereo},
              {"drone", RigKind::kDrone},
              {"dashcam", RigKind::kDashcam},
              {"pickup", RigKind::kPickup},
              {"side", RigKind::kSide},
              {"stabilised", RigKind::kStabilised}},
             "The sensors; a phone by default");
  add_choice(*simulate, "--scene", request->scene,
             {{"town", Scene::kTown},
              {"red-light", Scene::kRedLight},
              {"tunnel", Scene::kTunnel},
              {"motorway", Scene::kMotorway},
              {"loop", Scene::kLoop},
              {"pavement", Scene::kPavement},
              {"rough", Scene::kRough},
              {"night", Scene::kNight}},
             "What happens in the generated town")
      ->excludes(route);
  simulate->add_option("--seconds", request->duration_s, "How long to drive")
      ->check(number_between(1.0, 86400.0));
  simulate->add_option("--traffic", request->traffic, "0 for none; 1, the default, is a busy street")
      ->check(number_between(0.0, 5.0));
  simulate->add_flag("--panoramas", request->with_panoramas,
                     "Also write panoramas/, for places import photos");
  simulate->add_option("--seed", request->seed, "Picks the town, the mounting and the errors");
  add_threads_option(*simulate, request->threads);
  simulate->callback([request] { simulate_recording(*request, Console().observer()); });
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
  add_check(app);
  add_live(app);
  add_places(app);
  add_pavement(app);
  add_batch(app);
  add_serve(app);
  add_eval(app);
  add_simulate(app);
  add_demo(app);
  add_manual(app);
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on file size then fails a write, as a full disk does.
  try {
    app.parse(argc, argv);
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  } catch (const InputError& error) {
    return failed(error, 2);
  } catch (const std::invalid_argument& error) {
    return failed(error, 2);
  } catch (const std::bad_alloc&) {
    return failed(std::runtime_error("there is not enough memory for this input"), 1);
  } catch (const std::exception& error) {
    return failed(error, 1);
  }
}

}  // namespace wayfix
