#pragma once

#include <functional>
#include "io/recordings/recording.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

struct ReplayHooks {
  /// Gets the share done, and returns false to end the replay there.
  std::function<bool(double)> go_on = [](double /*fraction*/) { return true; };
  /// Gets each frame, with its index, just before the localizer does.
  std::function<void(std::size_t, const FrameSample&)> before_frame = [](std::size_t /*index*/,
                                                                         const FrameSample& /*frame*/) {};
  /// False lets a stereo rig's second picture be left out where the odometry can do without it.
  bool needs_every_pair = true;
};

/// Pushes a recording's samples in the order of time, as a live client would. A frame that cannot be read is
/// skipped with a warning; many are an InputError.
void replay(const Recording& recording, Localizer& localizer, bool decode_ahead, Warnings& warnings,
            const ReplayHooks& hooks = {});

}  // namespace wayfix
