#include "pipeline/run/places_job.hpp"

#include <fmt/format.h>

#include "io/support/staged_files.hpp"
#include "io/tracks/track_file.hpp"

namespace wayfix {
namespace {

// The map is written beside its place and renamed, so whatever interrupts this leaves the old file whole.
void write_place_map(const PlacesRequest& request, const Observer& observer,
                     const std::function<void(const MapTarget&)>& fill) {
  if (request.adds || std::filesystem::exists(request.out))
    PlaceMap{request.out};  // Nothing else is replaced.
  StagedFiles files(std::filesystem::absolute(request.out).parent_path());
  const Path staged = files.stage(request.out.filename());
  if (request.adds) std::filesystem::copy_file(request.out, staged);
  std::optional<PlaceMap> map;
  Warnings warnings;
  fill({[&](const MapFrame& frame) -> PlaceMap& {
          if (map.emplace(staged, frame).frame().is_on_earth == frame.is_on_earth) return *map;
          throw InputError(request.out, 0, "of this map and what is added, only one has a position on Earth",
                           "Give poses in the map's own frame");
        },
        [&](double fraction) { observer.go_on("mapping", fraction); }, warnings, request.threads});
  observer.warn(warnings);
  if (!map) return;
  map->commit();
  const std::string told = fmt::format("{}, {}", counted(map->size(), "[view|views]"),
                                       map->frame().is_on_earth ? "on the Earth" : "in a frame of their own");
  map.reset();
  files.commit();
  observer.say(fmt::format("{}: {}, {:.1f} MB", request.out.string(), told,
                           1e-6 * static_cast<double>(std::filesystem::file_size(request.out))));
}

}  // namespace

void map_places_of_drive(const PlacesRequest& request, const Observer& observer) {
  write_place_map(request, observer, [&](const MapTarget& target) {
    InputRequest wanted{request.recording};
    wanted.recording.without.insert("map");
    const Inputs inputs = open_inputs(wanted);
    target.warnings = inputs.recording.warnings;
    import_drive(inputs.recording, read_trajectory(request.poses, target.warnings), request.poses,
                 request.every, target);
  });
}

void map_places_of_colmap(const PlacesRequest& request, const Observer& observer) {
  write_place_map(request, observer,
                  [&](const MapTarget& target) { import_colmap(request.source, request.images, target); });
}

void map_places_of_photos(const PlacesRequest& request, const Observer& observer) {
  write_place_map(request, observer, [&](const MapTarget& target) { import_photos(request.source, target); });
}

void map_places_of_service(const PlacesRequest& request, const Observer& observer) {
  write_place_map(request, observer, [&](const MapTarget& target) {
    std::vector<Geodetic> route;
    for (const GnssFix& fix : read_track_file(request.source, target.warnings).log.gnss)
      route.push_back(fix.position);
    if (route.empty()) throw InputError(request.source, 0, "there is no position", "Give a track");
    fetch_panoramas(request.fetch, route, target);
  });
}

}  // namespace wayfix
