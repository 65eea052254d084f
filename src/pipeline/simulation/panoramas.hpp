#pragma once

#include <functional>
#include "io/support/output_files.hpp"
#include "pipeline/simulation/simulation.hpp"

namespace wayfix {

/// Writes panoramas/ as another vehicle would have taken it on another day: an equirectangular JPEG every 10
/// m, with no traffic and other light, whose tags are off by 1 m (root mean square, in the plane) and 1.5
/// degrees.
void write_panoramas(const Simulation& simulation, std::uint64_t seed, int threads, OutputFiles& files);

}  // namespace wayfix
