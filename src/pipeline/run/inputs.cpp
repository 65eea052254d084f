#include "pipeline/run/inputs.hpp"

#include <fmt/format.h>
#include "core/integrity/fix_screen.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/overpass.hpp"
#include "io/recordings/alignment.hpp"
#include "io/recordings/driven_parts.hpp"
#include "io/recordings/imu_conventions.hpp"
#include "io/recordings/picture_geometry.hpp"
#include "io/recordings/recording_checks.hpp"
#include "io/recordings/sensor_clocks.hpp"
#include "pipeline/run/map_check.hpp"
#include "pipeline/run/photo_clock.hpp"

namespace wayfix {
namespace {

void check_map(const PrivacyZones& zones, Inputs& inputs) {
  Recording& recording = inputs.recording;
  if (!inputs.roads || recording.gnss.empty()) return;
  const TimeSpan span{recording.gnss.front().timestamp_ns, recording.gnss.back().timestamp_ns};
  const Geodetic& place = recording.gnss[0].position;
  if (!recording.map_file.empty() && !covers_any(*inputs.roads, recording.gnss)) {
    recording.warnings.note(
        {"map_mismatch", span.from_ns, span.to_ns,
         fmt::format("{}: this is a map of somewhere else: it has no road near the drive{}. Give a map that "
                     "covers it.",
                     recording.map_file.string(),
                     is_private(zones, place) ? ""
                                              : fmt::format(", which starts at {:.4f}, {:.4f}",
                                                            place.latitude_deg, place.longitude_deg))});
  } else if (const std::optional<Vector2d> shift_m = map_shift_m(recording.gnss, inputs.roads)) {
    recording.warnings.note(
        {"map_mismatch", span.from_ns, span.to_ns,
         fmt::format(
             "The roads that the track follows lie {:.0f} m {} and {:.0f} m {} of it, so the map was left "
             "out. Give both in WGS 84: one may be in another datum, such as GCJ-02.",
             std::abs(shift_m->x()), shift_m->x() < 0 ? "west" : "east", std::abs(shift_m->y()),
             shift_m->y() < 0 ? "south" : "north")});
    inputs.roads = nullptr;
  }
}

}  // namespace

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
    inputs.roads = request.map_roads ? request.map_roads
                                     : open_map_file(recording.map_file, cache_folder(), recording.warnings);
  leave_out_dead_imu(recording);
  inputs.mistakes = find_mistakes(recording, inputs.roads.get());
  if (!inputs.mistakes.empty()) return inputs;

  if (wants_map && request.map == "auto" && !thoroughly) {
    OverpassOptions options;
    options.cache = cache_folder();
    if (!request.overpass_url.empty()) options.url = request.overpass_url;
    inputs.roads = std::make_shared<OverpassRoads>(options);
  }
  try {
    leave_out_flights(recording);
    align_sensor_clocks(recording);
    find_picture_geometry(recording);
    align_clocks(recording);
    align_photo_clock(recording);
    check_imu_conventions(recording);
    check_imu_rotation(recording, thoroughly);
    inputs.pauses = pause_long_stays(recording);
    refuse_overlong(recording);
    check_map(request.privacy_zones, inputs);
  } catch (const InputError& mistake) {
    inputs.mistakes.push_back(mistake);
  }
  return inputs;
}

void Inputs::note_findings(const std::vector<Finding>& findings, Warnings& warnings) const {
  std::vector<TimeSpan> gaps = pauses;
  for (const Finding& known : recording.warnings.findings) {
    if (known.code == "too_fast") gaps.push_back({known.from_ns, known.to_ns});
  }
  for (const Finding& finding : findings) {
    const auto is_its_cause = [&](const TimeSpan& gap) {
      return finding.from_ns <= gap.to_ns && gap.from_ns <= finding.to_ns;
    };
    if (finding.code != "outage" || std::none_of(gaps.begin(), gaps.end(), is_its_cause))
      warnings.note(finding);
  }
}

std::vector<Finding> screen_fixes(const Recording& recording) {
  if (recording.gnss.empty()) return {};
  const std::vector<std::int64_t> lead_ns = times_of(recording).front().times_ns;
  FixScreen screen(lead_ns.front());
  for (const GnssFix& fix : recording.gnss) {
    if (TimeSpan{lead_ns.front(), lead_ns.back()}.holds(fix.timestamp_ns)) screen.judge(fix, nullptr);
  }
  return screen.findings(lead_ns.back());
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
