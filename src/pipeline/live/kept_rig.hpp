#pragma once

#include "pipeline/live/timeline.hpp"
#include "wayfix/calibration.hpp"

namespace wayfix {

/// What a drive has shown of a rig, for its next start.
struct KeptRig {
  /// Empty until a camera has been in use.
  std::optional<Calibration> calibration;
  Delays delays{};
};

/// What is missing or damaged is learnt again.
KeptRig read_kept_rig(const Path& folder);

/// Throws std::runtime_error.
void write_kept_rig(const Path& folder, const KeptRig& rig);

}  // namespace wayfix
