#pragma once

#include <ctime>

#include "io/support/input_error.hpp"

// What cannot be measured from outside the program. Each prints numbers for the tables of bench/.
namespace wayfix {

inline double cpu_ms() {
  return 1e3 * static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

/// The kilometres, the CPU ms per kilometre and the peak heap in MB, over a simulated drive without images.
void measure_blind_drive(double seconds);

/// For each frame of a simulated phone at 10 Hz: the CPU ms of the live path, and the heap in MB.
void measure_simulated_frames(double seconds);

/// The same for a recording, which is decoded outside the time.
void measure_recorded_frames(const Path& path);

/// For each pair: the CPU ms and the roughness in pixels, of our disparity and then of StereoSGBM's.
void measure_disparity(const Path& path);

/// Google Benchmark's JSON: each kernel in each instruction set, and OpenCV's, on a recording's first frames.
void measure_kernels(const Path& path);

}  // namespace wayfix
