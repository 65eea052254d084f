#pragma once

#include "apps/cli/localise.hpp"

namespace wayfix {

struct RunRequest : LocaliseRequest {
  Path out;
  std::optional<double> geotag_every_m;
};

/// `wayfix run`: localises a recording and writes the outputs. After Ctrl-C it writes what it has, and then
/// throws.
RunResult run_recording(const RunRequest& request);

}  // namespace wayfix
