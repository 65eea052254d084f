#pragma once

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"

namespace wayfix {

struct TrackFile {
  std::string format;
  SensorLog log;
};

/// GPX, NMEA, a GnssLogger's log or a table of fixes, told apart by their content.
TrackFile read_track_file(const Path& file, Warnings& warnings);

}  // namespace wayfix
