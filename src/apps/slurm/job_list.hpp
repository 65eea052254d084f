#pragma once

#include "pipeline/fleet/jobs.hpp"

namespace wayfix {

/// What Slurm's tasks are handed.
struct JobList {
  /// Its jobs have their rows in their folders.
  BatchPlan plan;
  /// The command's options that all drives share.
  std::vector<std::string> options;
};

std::string job_list_json(const JobList& list);
/// Throws InputError.
JobList read_job_list(const Path& file);

}  // namespace wayfix
