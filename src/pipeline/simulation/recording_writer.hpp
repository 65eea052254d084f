#pragma once

#include <functional>

#include "io/support/output_files.hpp"
#include "pipeline/simulation/simulation.hpp"

namespace wayfix {

/// The file by which a simulated recording is known, with its rig's true calibration.
inline constexpr const char* kTrueCalibrationFile = "truth-calib.yaml";

/// Writes all but the map, in the layout that `run` reads. `on_progress` gets the share done.
void write_recording(const Simulation& simulation, std::uint64_t seed, int threads, OutputFiles& files,
                     const std::function<void(double)>& on_progress);

}  // namespace wayfix
