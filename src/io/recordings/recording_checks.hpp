#pragma once

#include "io/recordings/recording.hpp"
#include "wayfix/roads.hpp"

namespace wayfix {

/// The times of one part of a recording.
struct PartTimes {
  std::string part;
  Path file;
  std::vector<std::int64_t> times_ns;
};

/// Those that are there. The first sets the pace of a run.
std::vector<PartTimes> times_of(const Recording& recording);

/// What would make a run wrong: parts that cannot belong together, wrong units, and things that were swapped.
/// `roads` may be null.
std::vector<InputError> find_mistakes(const Recording& recording, RoadSource* roads);

/// Whether any of these places is within a kilometre or so of a road.
bool covers_any(RoadSource& roads, const std::vector<GnssFix>& fixes);

/// Reads a recording, and throws the first mistake in it.
Recording open_recording(const RecordingRequest& request);

}  // namespace wayfix
