#include "pipeline/run/inputs.hpp"

#include <fmt/format.h>
#include "io/maps/map_file.hpp"
#include "io/maps/overpass.hpp"
#include "io/recordings/alignment.hpp"
#include "io/recordings/recording_checks.hpp"

namespace wayfix {

const std::set<std::string>& optional_parts() {
  static const std::set<std::string> parts{"cam0",         "cam1",       "imu",         "gnss",
                                           "mag",          "speed",      "map",         "lanes",
                                           "traffic-gate", "road-plane", "road-normal", "vehicle"};
  return parts;
}

Inputs inspect_inputs(const InputRequest& request, bool thoroughly) {
  Inputs inputs{read_recording(request.recording)};
  Recording& recording = inputs.recording;
  const bool wants_map = request.recording.wants("map");
  if (!request.map.empty()) recording.map_file = wants_map && request.map != "auto" ? request.map : "";
  if (!recording.map_file.empty())
    inputs.roads = open_map_file(recording.map_file, cache_folder(), recording.warnings);
  inputs.mistakes = find_mistakes(recording, inputs.roads.get());
  if (!inputs.mistakes.empty()) return inputs;

  if (inputs.roads && !recording.gnss.empty() && !covers_any(*inputs.roads, recording.gnss)) {
    const Geodetic& place = recording.gnss[0].position;
    recording.warnings.push_back(
        fmt::format("{}: this is a map of somewhere else: it has no road near the drive, which starts at "
                    "{:.4f}, {:.4f}. Give a map that covers it.",
                    recording.map_file.string(), place.latitude_deg, place.longitude_deg));
  }
  if (wants_map && request.map == "auto") {
    OverpassOptions options;
    options.cache = cache_folder();
    if (!request.overpass_url.empty()) options.url = request.overpass_url;
    inputs.roads = std::make_shared<OverpassRoads>(options);
  }
  try {
    align_clocks(recording);
    check_imu_rotation(recording, thoroughly);
  } catch (const InputError& mistake) {
    inputs.mistakes.push_back(mistake);
  }
  return inputs;
}

Inputs open_inputs(const InputRequest& request) {
  Inputs inputs = inspect_inputs(request, false);
  if (!inputs.mistakes.empty()) throw InputError(inputs.mistakes.front());
  return inputs;
}

void refuse_unplaced_stills(const Recording& recording, const char* remedy) {
  if (times_of(recording).empty())
    throw InputError(recording.stills.location, 0,
                     "these photos have no positions, and are too far apart to track", remedy);
}

void protect_inputs(const std::vector<Path>& inputs, const std::vector<Path>& outputs) {
  std::error_code absent;
  for (const Path& input : inputs) {
    // An output may be a folder that holds the input.
    for (Path at = std::filesystem::canonical(input, absent); at.has_relative_path(); at = at.parent_path()) {
      for (const Path& output : outputs) {
        if (std::filesystem::equivalent(at, output, absent))
          throw InputError(input, 0, "this input would be overwritten by an output", "Give -o another place");
      }
    }
  }
}

}  // namespace wayfix
