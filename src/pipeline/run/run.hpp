#pragma once

#include "pipeline/run/localise.hpp"

namespace wayfix {

struct RunRequest : LocaliseRequest {
  /// Empty to write nothing.
  Path out;
  std::optional<double> geotag_every_m;
};

/// The job of `wayfix run`, of `io::run` and of Python's `run`. A run that is ended early writes what it has.
RunResult run_recording(const RunRequest& request, const Observer& observer);

}  // namespace wayfix
