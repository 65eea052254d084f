#include "pipeline/report/troubles.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "core/geometry/units.hpp"
#include "core/integrity/findings.hpp"
#include "core/roads/driven_route.hpp"
#include "io/maps/overpass.hpp"

namespace wayfix {
namespace {

void note_camera_troubles(const OdometryCounts& counts, bool had_imu, Warnings& warnings) {
  if (counts.was_stabilised) {
    warnings.emplace_back(
        "The picture is stabilised, so it does not move with the IMU. It gave the speed, and the IMU the "
        "rest. Switch stabilisation off when recording, and both do better.");
  } else if (counts.mounting_was_wrong) {
    warnings.push_back(fmt::format("The camera does not turn as the calibration's T_cam_imu says. {}",
                                   counts.imu_used
                                       ? "The mounting was learnt again: use the new calib.yaml."
                                       : "The IMU was left out. Correct T_cam_imu, or leave it out."));
  } else if (counts.frames > 0 && had_imu && !counts.imu_used) {
    warnings.emplace_back(
        "The IMU was not used, since the drive did not show how it lies to the camera. That takes a corner "
        "or two, with the device fixed in its holder, and clocks that are within 0.2 s.");
  }
  if (counts.looks_aside)
    warnings.emplace_back("The camera looks to a side, or down. It gave the motion, but can see no lane.");
  if (counts.restarts > 0)
    warnings.push_back(fmt::format("The odometry started again {}; the position carried on.",
                                   counted(counts.restarts, "[time|times]")));
  if (counts.knocks > 0)
    warnings.push_back(fmt::format("The device moved in its holder {}; its mounting was learnt again.",
                                   counted(counts.knocks, "[time|times]")));
}

void note_receiver_troubles(const ReceiverQuality& receiver, Warnings& warnings) {
  if (receiver.speeds_are_false) {
    warnings.emplace_back(
        "The track's speeds contradict its positions, and were left out. Check that they are in m/s, and are "
        "not a placeholder.");
  } else if (receiver.bearings_are_false) {
    warnings.emplace_back(
        "The track's bearings contradict its positions, and were left out. Check that they are in degrees "
        "clockwise from north.");
  }
}

void note_unmatched(const Hindsight& hindsight, Warnings& warnings) {
  const std::vector<Estimate>& rows = hindsight.smoothed;
  const auto is_matched = [&](const Estimate& row) {
    const auto stretch =
        std::ranges::lower_bound(hindsight.route, row.timestamp_ns, {}, &RouteStretch::to_ns);
    return (stretch != hindsight.route.end() && stretch->from_ns <= row.timestamp_ns) || !row.position ||
           row.status == Status::kSearching;
  };
  for (auto first = rows.begin(), end = first; first != rows.end(); first = end) {
    first = std::find_if_not(first, rows.end(), is_matched);
    end = std::find_if(first, rows.end(), is_matched);
    double length_m = 0;
    for (auto row = first; row != end && std::next(row) != end; ++row)
      length_m += driven_between_m(*row, row[1]);
    if (length_m > kLongestUnmatchedM)
      warnings.note(finding_of("unmatched", {first->timestamp_ns, std::prev(end)->timestamp_ns},
                               rows[0].timestamp_ns,
                               distance_text(length_m) + " of the drive were on no road of the map."));
  }
}

}  // namespace

void note_troubles(RunResult& result, bool had_imu) {
  const std::vector<Estimate>& rows = result.hindsight.smoothed;
  Warnings& warnings = result.warnings;
  if (auto* overpass = dynamic_cast<OverpassRoads*>(result.roads.get())) {
    for (std::string& warning : overpass->warnings()) warnings.push_back(std::move(warning));
  }
  note_camera_troubles(result.hindsight.counts, had_imu, warnings);
  if (result.hindsight.receiver) note_receiver_troubles(*result.hindsight.receiver, warnings);
  if (!result.is_on_earth() && result.located.empty()) warnings.emplace_back(result.why_not_on_earth);
  if (result.roads) note_unmatched(result.hindsight, warnings);
  if (result.places && result.places->accepted == 0)
    warnings.emplace_back(
        "No picture was found in the place map. Check that it covers this drive, in this direction.");
  if (const std::size_t rejected = result.hindsight.rejected_fixes_ns.size();
      rejected * 10 > result.fixes.size()) {
    warnings.push_back(fmt::format("Of {}, {} set aside.", counted(result.fixes.size(), "GNSS [fix|fixes]"),
                                   counted(rejected, "did not fit the rest and [was|were]")));
  }
  if (result.is_on_earth() && std::all_of(rows.begin(), rows.end(), [](const Estimate& row) {
        return row.status == Status::kSearching;
      })) {
    warnings.emplace_back(
        "The position was never found: a search by shape needs a map, and a few hundred metres with turns.");
  }
}

}  // namespace wayfix
