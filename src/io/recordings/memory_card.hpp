#pragma once

#include <optional>
#include <vector>

#include "io/recordings/recording.hpp"
#include "io/support/written_time.hpp"

// Which of a folder's videos make a drive.

namespace wayfix {

/// A video, with a GoPro's further chapters.
struct Clip {
  std::vector<Path> files;
  /// On the camera's own clock, to a second: from its name, else from its date.
  std::optional<std::int64_t> start_ns = std::nullopt;
  /// Both are 0 for a file that cannot be opened.
  std::int64_t length_ns = 0;
  std::pair<int, int> size = {};
};

/// The clips of one camera that follow one another without a break.
using ClipRun = std::vector<Clip>;

/// The files of a GoPro's recording in order; for any other video, itself.
std::vector<Path> chapters_of(const Path& video);

/// The first chapters in a folder, and in its folder of locked clips; with `depth`, in all folders that far
/// below.
std::vector<Path> videos_in(const Path& folder, int depth = 0);

/// A dashcam moves the clips of an event there, out of the middle of a drive.
bool is_of_locked_clips(const Path& folder);

/// Whether a folder is named as those of a rear or cabin camera are, and has the front camera's beside it.
bool is_of_other_camera(const Path& folder);

struct CardDrives {
  /// In the order of time. A video without a date is a drive by itself.
  std::vector<ClipRun> drives;
  /// Of rear and cabin cameras, small copies, and events that the continuous clips show too.
  std::size_t left_out = 0;
};

CardDrives drives_of(const std::vector<Path>& videos);

/// The drive that this video is a clip of, by those beside it.
ClipRun drive_with(const Path& video);

/// One recording of them all, with their telemetry. A break of over two minutes is a pause in it.
Recording read_drives(const std::vector<ClipRun>& drives, const RecordingRequest& request);

}  // namespace wayfix
