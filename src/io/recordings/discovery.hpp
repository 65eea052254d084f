#pragma once

#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

struct FoundRecording {
  Path path;
  /// It is the first clip of a drive, to be read with those beside it.
  bool is_whole_drive = false;
};

/// What lies at a path, and in the folders below it.
struct Discovery {
  std::vector<FoundRecording> recordings;
  /// Folders with the outputs of `wayfix pavement`.
  std::vector<Path> surveys;
  /// Loose tables that are no tracks.
  std::vector<Path> skipped;
};

/// A path with nothing at it is returned as a recording, so that reading it gives the reason. `left_out` is a
/// folder that is not looked into.
Discovery find_recordings(const Path& path, const Path& left_out = {});

struct Footprint {
  std::uintmax_t bytes = 0;
  /// Changes when one of the files is changed, added or removed.
  std::uint64_t stamp = 0;
};

/// Of a recording or another input, with a video's chapters and the track beside it. `left_out` is a folder
/// that does not count.
Footprint footprint_of(const FoundRecording& recording, const Path& left_out);

}  // namespace wayfix
