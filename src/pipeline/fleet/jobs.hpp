#pragma once

#include <optional>
#include <string>
#include <vector>

#include "pipeline/run/run.hpp"

namespace wayfix {

/// One drive of a batch.
struct Job {
  Path recording;
  /// For its outputs.
  Path folder;
  /// Of the inputs, the options and the program's version.
  std::string stamp;
  std::uintmax_t bytes = 0;
  bool is_whole_drive = false;
  /// Of a drive that is a part of a table: its name within that, and its vehicle.
  std::string part = {};
  std::string vehicle = {};
  /// Its rows, until they are in its folder.
  std::string rows = {};

  /// What is run: the recording, or the part's rows in the job's folder.
  [[nodiscard]] Path input() const {
    return part.empty() ? recording : folder / (folder.filename().string() + ".csv");
  }
};

/// All that goes into a batch's result.
struct BatchPlan {
  Path out;
  /// By the names of their folders.
  std::vector<Job> jobs;
  /// Folders with the outputs of `wayfix pavement`.
  std::vector<Path> surveys;
  Path known_iri;
  Warnings warnings;
};

/// A job for each drive at or below `paths`, each with a folder of its own in `out`. The drives that earlier
/// batches have done there are jobs too, unless their recordings were below one of `paths`.
BatchPlan plan_batch(const std::vector<Path>& paths, const Path& out, const RunRequest& options);

struct JobResult {
  /// Why it failed; empty if it is done.
  std::string error;
  double cpu_s = 0;
};

inline constexpr const char* kJobLog = "log.txt";

/// What became of the job with these very inputs and options; empty if it has not been run.
std::optional<JobResult> result_of(const Job& job);
bool is_done(const Job& job);

/// Marks the folder as the job's, with no result, and puts its rows there.
void open_job(const Job& job);
/// A job that is done loses its rows, which are a copy.
void close_job(const Job& job, const JobResult& result);

}  // namespace wayfix
