#pragma once

#include <functional>

#include "io/video/frame_source.hpp"
#include "wayfix/estimate.hpp"

namespace wayfix {

/// Finds where a drive came back to a place, and corrects its odometry and its smoothed track. Returns the
/// number of pairs of keyframes that were joined. `time_shift_ns` leads from the frames' times to the rows'.
std::size_t close_drive_loops(const FrameSource& camera, std::int64_t time_shift_ns, Hindsight& hindsight,
                              int threads, const std::function<void(double)>& on_progress);

}  // namespace wayfix
