#pragma once

#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

struct FoundRecording {
  Path path;
  /// It is the first clip of a drive, to be read with those beside it.
  bool is_whole_drive = false;
};

/// The recordings at a path: itself if it is one, else those in it and in the folders below. A path with
/// none is returned as it is, so that reading it gives the reason.
std::vector<FoundRecording> find_recordings(const Path& path);

struct Footprint {
  std::uintmax_t bytes = 0;
  /// Changes when one of the files is changed, added or removed.
  std::uint64_t stamp = 0;
};

/// Of a recording or another input, with a video's chapters and the track beside it. `left_out` is a folder
/// that does not count.
Footprint footprint_of(const FoundRecording& recording, const Path& left_out);

}  // namespace wayfix
