#pragma once

#include <array>

#include "io/recordings/recording.hpp"

// One reader for each kind of recording. `request.path` is its folder or file.

namespace wayfix {

/// The files and folders in a folder, sorted, without hidden ones.
std::vector<Path> entries_of(const Path& folder);

bool is_euroc(const Path& folder);
/// The EuRoC layout with wayfix's additions, or EuRoC's and TUM-VI's own with its mav0.
Recording read_euroc(const RecordingRequest& request);

bool is_sensor_logger(const Path& folder);
Recording read_sensor_logger(const RecordingRequest& request);

bool is_mars_logger(const Path& folder);
Recording read_mars_logger(const RecordingRequest& request);

/// By its name or its first bytes.
bool is_video(const Path& file);
/// The files of a GoPro's recording in order; for any other video, itself.
std::vector<Path> chapters_of(const Path& video);
/// With its chapters and its telemetry.
Recording read_video(const RecordingRequest& request);

/// Of a track that has its video's name.
inline constexpr std::array kTrackEndings{".gpx", ".GPX", ".nmea", ".NMEA"};
/// By its name.
bool is_track(const Path& file);

}  // namespace wayfix
