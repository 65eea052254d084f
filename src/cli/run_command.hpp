#pragma once

#include <optional>
#include <set>
#include <string>

#include "formats/recording.hpp"
#include "report/run_result.hpp"

namespace wayfix {

struct RunRequest {
  RecordingRequest recording;
  Path out;
  /// A file, "auto" to download, or empty for the recording's own.
  std::string map;
  /// Empty for the public server.
  std::string overpass_url;
  std::optional<double> camera_height_m;
  std::optional<Geodetic> near;
  bool unscaled = false;
  Path truth;
  int threads = 2;
};

/// `wayfix run`: localises a recording and writes the outputs.
RunResult run_recording(const RunRequest& request);

}  // namespace wayfix
