#pragma once

#include "io/recordings/recording.hpp"

// One reader for each kind of recording. `request.path` is its folder or file.

namespace wayfix {

/// The files and folders in a folder, sorted, without hidden ones.
std::vector<Path> entries_of(const Path& folder);

/// A logger leaves an empty file, or a header alone, for a sensor that gave nothing.
bool has_rows(const Path& file);

bool is_euroc(const Path& folder);
/// The EuRoC layout with wayfix's additions, or EuRoC's and TUM-VI's own with its mav0.
Recording read_euroc(const RecordingRequest& request);

bool is_sensor_logger(const Path& folder);
Recording read_sensor_logger(const RecordingRequest& request);

bool is_mars_logger(const Path& folder);
Recording read_mars_logger(const RecordingRequest& request);

bool is_phyphox(const Path& folder);
Recording read_phyphox(const RecordingRequest& request);

/// A file of ROS 1, of SQLite or of MCAP, or the folder of a ROS 2 bag.
bool is_bag(const Path& path);
Recording read_bag(const RecordingRequest& request);

/// By its name or its first bytes.
bool is_video(const Path& file);
/// With its chapters and its telemetry.
Recording read_video(const RecordingRequest& request);

/// A folder of them.
Recording read_photos(const RecordingRequest& request);

}  // namespace wayfix
