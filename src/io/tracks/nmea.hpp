#pragma once

#include <vector>
#include "io/support/input_error.hpp"
#include "wayfix/samples.hpp"

namespace wayfix {

/// The GGA, RMC, GLL, GST and ZDA sentences of NMEA 0183, from any talker, with or without text around them.
/// Without a date in the file, the times count from 1970-01-01.
std::vector<GnssFix> read_nmea(const Path& file, Warnings& warnings);

}  // namespace wayfix
