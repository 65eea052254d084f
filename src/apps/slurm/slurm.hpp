#pragma once

#include "apps/slurm/job_list.hpp"

namespace wayfix {

/// Submits the jobs as one array, and a last job that gathers them when the array has ended. Each task
/// calls `wayfix batch-task`. Returns the array's id; throws std::runtime_error with Slurm's own words.
std::string submit_to_slurm(const JobList& list, const std::vector<std::string>& sbatch_options);

}  // namespace wayfix
