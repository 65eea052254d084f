#include "apps/cli/places_command.hpp"

#include "apps/cli/console.hpp"
#include "apps/cli/options.hpp"
#include "pipeline/run/places_job.hpp"

namespace wayfix {
namespace {

CLI::App* add_writer(CLI::App& parent, const char* name, const char* help, const char* example,
                     PlacesRequest& request) {
  CLI::App* command = parent.add_subcommand(name, help);
  command->footer(std::string("Example:\n  ") + example);
  add_path(*command, "-o,--out", request.out, "The place map")->required();
  command->add_flag("--add", request.adds, "Add to the map that is there, in place of replacing it");
  add_threads_option(*command, request.threads);
  return command;
}

void add_places_build(CLI::App& places) {
  const auto request = std::make_shared<PlacesRequest>();
  CLI::App* build = add_writer(
      places, "build", "Make a place map from a drive and its poses",
      "wayfix places build my-drive --poses out/smoothed.csv --calib out/calib.yaml -o town.places",
      *request);
  add_recording_options(*build, request->recording);
  add_path(*build, "--poses", request->poses,
           "The body's poses: a truth.csv, a run's smoothed.csv, or a TUM file")
      ->required();
  build->add_option("--every", request->every, "Take every Nth frame; by default, one every 3 m")
      ->check(CLI::Range(1, 1'000'000))
      ->type_name("N");
  build->callback([request] { map_places_of_drive(*request, Console().observer()); });
}

void add_places_import(CLI::App& places) {
  const auto request = std::make_shared<PlacesRequest>();
  CLI::App* import = places.add_subcommand("import", "Make a place map from a COLMAP model or from photos")
                         ->require_subcommand(1);
  import->footer("Example:\n  wayfix places import photos my-panoramas -o town.places");
  CLI::App* colmap = add_writer(*import, "colmap", "A text or binary model with its images",
                                "wayfix places import colmap my-project -o square.places", *request);
  add_path(*colmap, "DIR", request->source, "The model, or a project with sparse/0 and images")->required();
  add_path(*colmap, "--images", request->images, "The images, if they are not beside the model");
  colmap->callback([request] { map_places_of_colmap(*request, Console().observer()); });
  CLI::App* photos = add_writer(*import, "photos", "Geotagged photos and equirectangular panoramas",
                                "wayfix places import photos my-panoramas -o town.places", *request);
  add_path(*photos, "DIR", request->source,
           "The photos, and optionally a CSV of file, latitude, longitude and heading")
      ->required();
  photos->callback([request] { map_places_of_photos(*request, Console().observer()); });
}

void add_places_fetch(CLI::App& places) {
  const auto request = std::make_shared<PlacesRequest>();
  CLI::App* fetch = add_writer(places, "fetch", "Make a place map from street panoramas along a route",
                               "wayfix places fetch track.gpx --from panoramax -o route.places", *request);
  add_path(*fetch, "ROUTE", request->source, "A track: GPX, NMEA or CSV")->required();
  add_choice(
      *fetch, "--from", request->fetch.service,
      {{"panoramax", Service::kPanoramax}, {"mapillary", Service::kMapillary}, {"google", Service::kGoogle}},
      "Panoramax by default. The others need $MAPILLARY_ACCESS_TOKEN or $GOOGLE_MAPS_API_KEY");
  fetch->add_option("--server", request->fetch.server, "Another address of that service's API")
      ->envname("WAYFIX_PANORAMA_SERVER")
      ->type_name("URL");
  fetch->add_option("--every", request->fetch.every_m, "The least distance between panoramas; 10 by default")
      ->check(number_between(2, 1000))
      ->type_name("METRES");
  fetch->callback([request] { map_places_of_service(*request, Console().observer()); });
}

}  // namespace

void add_places(CLI::App& app) {
  CLI::App* places =
      app.add_subcommand("places", "Make a map of pictures, for run --places")->require_subcommand(1);
  places->footer("Example:\n  wayfix places build my-drive --poses my-drive/truth.csv -o town.places");
  add_places_build(*places);
  add_places_import(*places);
  add_places_fetch(*places);
}

}  // namespace wayfix
