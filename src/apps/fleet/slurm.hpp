#pragma once

#include "apps/fleet/jobs.hpp"

namespace wayfix {

/// Submits the jobs as one array, and a last job that writes the index when the array has ended. Each task
/// calls `wayfix batch-task`. Returns the array's id; throws std::runtime_error with Slurm's own words.
std::string submit_to_slurm(const std::vector<Job>& jobs, const Path& out,
                            const std::vector<std::string>& sbatch_options);

}  // namespace wayfix
