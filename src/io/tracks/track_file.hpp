#pragma once

#include <span>

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"

namespace wayfix {

/// One kind of track. A new one is a file with its reader, and a row in track_file.cpp.
struct TrackFormat {
  const char* name;
  /// How it is recognised, in words for the user.
  const char* sign;
  /// Gets the file's first 16 KB in lower case, without zero bytes.
  bool (*matches)(const std::string&);
  SensorLog (*read)(const Path&, Warnings&);
};

/// In the order in which they are tried.
std::span<const TrackFormat> track_formats();

struct TrackFile {
  std::string format;
  SensorLog log;
};

/// By its name, or for an ending that many files have, by its content. A plain table is never taken for one.
bool is_track(const Path& file);

/// In the first format that matches its content, gzipped or not.
TrackFile read_track_file(const Path& file, Warnings& warnings);

}  // namespace wayfix
