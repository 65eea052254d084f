#pragma once

#include "pipeline/fleet/gathering.hpp"

namespace wayfix {

struct BatchRequest {
  std::vector<Path> paths;
  Path out;
  /// What all drives share. Its recording and its folder are not looked at.
  RunRequest options;
  /// 0 for one on each core.
  int workers = 0;
};

struct BatchResult {
  FleetTables tables;
  bool was_interrupted = false;
};

/// Finds the drives, says how many are done, and throws InputError if the batch cannot succeed.
BatchPlan prepare_batch(const BatchRequest& request, const Observer& observer);

/// The job of `wayfix batch`, of `io::batch` and of Python's `batch`. A drive that fails is a row of the
/// result. A batch that is ended early gathers what is done.
BatchResult run_batch(const BatchRequest& request, const Observer& observer);

}  // namespace wayfix
