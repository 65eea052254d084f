#include "pipeline/report/troubles.hpp"

#include <fmt/format.h>
#include <algorithm>
#include "core/geometry/units.hpp"
#include "io/maps/overpass.hpp"

namespace wayfix {
namespace {

void note_camera_troubles(const OdometryCounts& counts, bool had_imu, Warnings& warnings) {
  if (counts.was_stabilised) {
    warnings.emplace_back(
        "The picture is stabilised, so it does not move with the IMU. It gave the speed, and the gyro the "
        "turns. "
        "Switch stabilisation off when recording, and both do better.");
  } else if (counts.mounting_was_wrong) {
    warnings.push_back(fmt::format(
        "The camera does not turn as the calibration's T_cam_imu says. {}",
        counts.imu_used ? "The mounting was learnt again: use the new calib.yaml."
                        : "It gave the speed, and the gyro the turns. Correct T_cam_imu, or leave it out."));
  } else if (counts.frames > 0 && had_imu && !counts.imu_used) {
    warnings.emplace_back(
        "The IMU was not used: its turns never matched the camera's. Give T_cam_imu, and check that the "
        "clocks are within 0.2 s.");
  }
  if (counts.blind_frames * 20 > counts.frames)
    warnings.push_back(
        fmt::format("{} of {} frames had too little to track.", counts.blind_frames, counts.frames));
  if (counts.restarts > 0)
    warnings.push_back(
        fmt::format("The odometry started again {} times; the position carried on.", counts.restarts));
  if (counts.knocks > 0)
    warnings.push_back(fmt::format("The device moved in its holder {} times; its mounting was learnt again.",
                                   counts.knocks));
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

void note_longest_coast(RunResult& result) {
  constexpr double kWorthTellingS = 20;
  const Estimate* began = nullptr;
  std::tuple<double, double, double> longest;
  for (const Estimate& row : result.live) {
    began = row.status != Status::kCoasting ? nullptr : began == nullptr ? &row : began;
    if (began != nullptr)
      longest =
          std::max(longest, {to_seconds(row.timestamp_ns - began->timestamp_ns),
                             to_seconds(began->timestamp_ns - result.live[0].timestamp_ns), row.radius_95_m});
  }
  if (const auto [length_s, from_s, radius_m] = longest; length_s > kWorthTellingS) {
    result.warnings.push_back(fmt::format(
        "From {:.0f} s, neither GNSS nor a road held the position for {:.0f} s; its radius grew to {:.0f} m.",
        from_s, length_s, radius_m));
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
  if (!result.is_on_earth() && result.located.empty()) warnings.emplace_back(kWhyNotOnEarth);
  note_longest_coast(result);
  if (result.places && result.places->accepted == 0)
    warnings.emplace_back(
        "No picture was found in the place map. Check that it covers this drive, in this direction.");
  if (const std::size_t rejected = result.hindsight.rejected_fixes_ns.size();
      rejected * 10 > result.fixes.size()) {
    warnings.push_back(fmt::format(
        "{} of {} GNSS fixes did not fit the motion and were set aside, as happens between tall buildings.",
        rejected, result.fixes.size()));
  }
  // A car that stands, or only leaves its parking place, is matched to no road.
  constexpr double kOnARoadByM = 50;
  if (result.is_on_earth() && result.share(Status::kSearching) == 1) {
    warnings.emplace_back(
        "The position was never found: a search by shape needs a map, and a few hundred metres with turns.");
  } else if (result.is_on_earth() && result.roads && result.distance_m() > kOnARoadByM &&
             std::none_of(rows.begin(), rows.end(), [](const Estimate& row) { return row.way_id; })) {
    warnings.emplace_back("The drive was on no road of the map. Check that the map covers it.");
  }
}

}  // namespace wayfix
