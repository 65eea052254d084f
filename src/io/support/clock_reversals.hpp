#pragma once

#include <vector>

#include "io/support/input_error.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// Where the stamps go back although the samples go straight on, the clock has stepped, and sorting would
/// shuffle two stretches of the drive. Each of these puts the samples on one clock, with a finding. They take
/// samples in the order of their file.
void join_reversals(std::vector<GnssFix>& fixes, const Path& file, Warnings& warnings);
void join_reversals(std::vector<ImuSample>& samples, const Path& file, Warnings& warnings);
void join_reversals(std::vector<SpeedSample>& samples, const Path& file, Warnings& warnings);
void join_reversals(std::vector<MagnetometerSample>& samples, const Path& file, Warnings& warnings);
void join_reversals(std::vector<PoseSample>& samples, const Path& file, Warnings& warnings);

}  // namespace wayfix
