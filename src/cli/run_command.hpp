#pragma once

#include "cli/inputs.hpp"
#include "report/run_result.hpp"
#include "wayfix/localizer.hpp"

namespace wayfix {

struct RunRequest : InputRequest {
  Path out;
  std::optional<double> camera_height_m;
  std::optional<Geodetic> near;
  bool unscaled = false;
  Path truth;
  std::optional<double> geotag_every_m;
  int threads = 2;
};

/// `wayfix run`: localises a recording and writes the outputs. After Ctrl-C it writes what it has, and then
/// throws.
RunResult run_recording(const RunRequest& request);

/// The same without writing anything.
RunResult localise(const RunRequest& request, const Inputs& inputs);

}  // namespace wayfix
