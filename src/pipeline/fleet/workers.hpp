#pragma once

#include "pipeline/fleet/jobs.hpp"

namespace wayfix {

/// Runs the jobs that are not done, so many at a time. They run in forked processes, so that a crash ends
/// no other job. Returns false if the observer ended it early; the jobs under way are then left waiting.
bool run_jobs(const std::vector<Job>& jobs, RunRequest options, int workers, const Observer& observer);

}  // namespace wayfix
