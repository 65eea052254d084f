#pragma once

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"

namespace wayfix {

/// The text log of Android's GnssLogger. Of its providers of fixes, the best one that covers the drive is
/// used.
SensorLog read_gnss_logger(const Path& file, Warnings& warnings);

}  // namespace wayfix
