#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/support/input_error.hpp"

namespace wayfix {

/// One recording of a batch.
struct Job {
  Path recording;
  /// For its outputs.
  Path folder;
  /// Of `wayfix run`.
  std::vector<std::string> options;
  /// Of the inputs, the options and the program's version.
  std::string stamp;
  std::uintmax_t bytes = 0;
};

struct JobResult {
  /// Why it failed; empty if it is done.
  std::string error;
  double cpu_s = 0;
};

/// A job for each recording at or below `paths`, each with a folder of its own in `out`. `shared_inputs` are
/// the files that the options name.
std::vector<Job> plan_jobs(const std::vector<Path>& paths, const Path& out,
                           const std::vector<std::string>& options, const std::vector<Path>& shared_inputs);

/// What became of the job with these very inputs and options; empty if it has not been run.
std::optional<JobResult> result_of(const Job& job);
bool is_done(const Job& job);

/// Runs it in a process of its own, so that a crash ends nothing else, unless it is done.
JobResult run_job(const Job& job);

std::string jobs_json(const std::vector<Job>& jobs);
/// Throws InputError.
std::vector<Job> read_jobs(const Path& file);

/// Of a job that is done: whether anything tied it to the Earth.
bool has_position(const Job& job);

}  // namespace wayfix
