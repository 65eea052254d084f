#include "apps/cli/pavement_command.hpp"

#include <fmt/format.h>
#include "apps/cli/interruption.hpp"
#include "apps/cli/options.hpp"
#include "apps/cli/progress.hpp"
#include "io/support/output_files.hpp"
#include "pipeline/pavement/surface_files.hpp"
#include "pipeline/report/pavement_report.hpp"

namespace wayfix {
namespace {

struct PavementRequest : LocaliseRequest {
  Path out;
  bool are_stills = false;
};

RunResult locate_pairs(const PavementRequest& request, const Inputs& inputs) {
  if (request.are_stills) {
    print_warnings(inputs.recording.warnings);
    return {.name = inputs.recording.name, .warnings = inputs.recording.warnings};
  }
  if (inputs.recording.cameras[0].frames.size() < 10)
    throw InputError(request.recording.path, 0, "there are too few pairs for a drive",
                     "Give --stills, to take each by itself");
  LocalizerOptions options = options_for(request, inputs);
  options.road_normal = request.recording.wants("road-normal");
  options.vehicle_constraints = options.vehicle_constraints && !looks_down(inputs.recording);
  return localise(request, inputs, options);
}

void inspect_recording(const PavementRequest& request) {
  const Inputs inputs = open_inputs(request);
  check_stereo_rig(inputs.recording);
  OutputFiles files(request.out);
  RunResult drive = locate_pairs(request, inputs);
  const InterruptionWatch watch;
  const Inspection inspection = [&] {
    Progress progress("measuring");
    return inspect_pavement(inputs.recording, request.are_stills ? nullptr : &drive.hindsight,
                            request.threads, [&](double fraction) {
                              progress.show(fraction);
                              return fraction == 0 || !InterruptionWatch::was_interrupted();
                            });
  }();
  const bool was_interrupted = drive.was_interrupted || InterruptionWatch::was_interrupted();
  const std::size_t printed = drive.warnings.size();
  drive.warnings.is_partial = drive.warnings.is_partial || was_interrupted;
  drive.warnings.note_count(drive.name, inspection.failed_pairs,
                            "pairs showed no road, or did not line up, and were left out");
  print_warnings(drive.warnings, printed);

  write_ortho(*inspection.surface, inspection.frame, files.stage("ortho.tif"));
  write_elevation(*inspection.surface, inspection.frame, files.stage("elevation.tif"));
  write_mesh(*inspection.surface, inspection.frame, files.stage("surface.ply"));
  files.write("damage.csv", damage_csv(inspection));
  files.write("damage.geojson", damage_geojson(inspection));
  files.write("sections.csv", sections_csv(inspection));
  files.write("pavement.json", pavement_summary(inspection, drive));
  files.write("report.html", pavement_html(inspection, drive));
  files.commit();
  fmt::print(stderr, "{} holes of {:.0f} mm or more, in {}; see {}\n", inspection.damage.size(),
             1e3 * inspection.limit_m, inspection.frame.description(),
             (request.out / "report.html").string());
  if (was_interrupted) throw std::runtime_error("interrupted; the outputs are valid up to that point");
}

}  // namespace

void add_pavement(CLI::App& app) {
  const auto request = std::make_shared<PavementRequest>();
  CLI::App* pavement =
      app.add_subcommand("pavement", "Map a road's surface from a stereo rig, and measure its potholes");
  pavement->footer("Example:\n  wayfix pavement my-flight -o road");
  add_recording_options(*pavement, request->recording);
  add_path(*pavement, "-o,--out", request->out, "The folder for the outputs")->required();
  pavement->add_flag("--stills", request->are_stills, "The pairs are unrelated to each other");
  add_localising_options(*pavement, *request);
  add_threads_option(*pavement, request->threads);
  pavement->callback([request] { inspect_recording(*request); });
}

}  // namespace wayfix
