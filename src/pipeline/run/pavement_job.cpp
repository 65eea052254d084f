#include "pipeline/run/pavement_job.hpp"

#include <fmt/format.h>

#include "io/support/output_files.hpp"
#include "pipeline/pavement/surface_files.hpp"
#include "pipeline/report/pavement_report.hpp"

namespace wayfix {
namespace {

RunResult locate_pairs(const PavementRequest& request, const Inputs& inputs, const Observer& observer) {
  if (request.are_stills) {
    observer.warn(inputs.recording.warnings);
    return {.name = inputs.recording.name, .warnings = inputs.recording.warnings};
  }
  if (inputs.recording.cameras[0].frames.size() < 10)
    throw InputError(request.recording.path, 0, "there are too few pairs for a drive",
                     "Give --stills, to take each by itself");
  LocalizerOptions options = options_for(request, inputs);
  options.road_normal = request.recording.wants("road-normal");
  options.vehicle_constraints = options.vehicle_constraints && !looks_down(inputs.recording);
  return localise(request, inputs, options, observer);
}

}  // namespace

bool map_pavement(const PavementRequest& request, const Observer& observer) {
  const Inputs inputs = open_inputs(request);
  check_stereo_rig(inputs.recording);
  OutputFiles files(request.out, {"ortho.tif", "elevation.tif", "surface.ply", "damage.csv", "damage.geojson",
                                  "sections.csv", "pavement.json", "report.html"});
  RunResult drive = locate_pairs(request, inputs, observer);
  bool was_interrupted = drive.was_interrupted;
  const Inspection inspection = inspect_pavement(
      inputs.recording, request.are_stills ? nullptr : &drive.hindsight, request.threads, [&](double share) {
        const bool goes_on = observer.go_on("measuring", share);
        was_interrupted = was_interrupted || !goes_on;
        return goes_on || share == 0;
      });
  const std::size_t printed = drive.warnings.size();
  drive.warnings.is_partial = drive.warnings.is_partial || was_interrupted;
  drive.warnings.note_count(drive.name, inspection.failed_pairs,
                            "[pair|pairs] showed no road, or did not line up, and [was|were] left out");
  observer.warn(drive.warnings, printed);

  write_ortho(*inspection.surface, inspection.frame, files.stage("ortho.tif"));
  write_elevation(*inspection.surface, inspection.frame, files.stage("elevation.tif"));
  write_mesh(*inspection.surface, inspection.frame, files.stage("surface.ply"));
  files.write("damage.csv", damage_csv(inspection));
  files.write("damage.geojson", damage_geojson(inspection));
  files.write("sections.csv", sections_csv(inspection));
  files.write("pavement.json", pavement_summary(inspection, drive));
  files.write("report.html", pavement_html(inspection, drive));
  files.commit();
  observer.say(fmt::format("{} of {:.0f} mm or more, in {}; see {}",
                           counted(inspection.damage.size(), "[hole|holes]"), 1e3 * inspection.limit_m,
                           inspection.frame.description(), (request.out / "report.html").string()));
  return !was_interrupted;
}

}  // namespace wayfix
