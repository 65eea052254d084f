#pragma once

#include "io/recordings/recording.hpp"

namespace wayfix {

/// A track, but not one that an earlier run wrote.
bool is_own_track(const Path& file);

/// The one that has this video's name.
std::optional<Path> track_of_video(const Path& video);

/// For pictures without fixes: the track of each clip's name; else a 70mai's logs; else the only track in the
/// folder that was given.
std::vector<Path> tracks_beside(const Recording& recording);

}  // namespace wayfix
