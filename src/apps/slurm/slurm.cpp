#include "apps/slurm/slurm.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <algorithm>

#include "apps/slurm/process.hpp"
#include "io/support/platform.hpp"
#include "io/support/staged_files.hpp"
#include "io/support/text.hpp"

namespace wayfix {

namespace {

std::string shell_word(const std::string& text) {
  std::string word = "'";
  for (const char c : text) word += c == '\'' ? "'\\''" : std::string(1, c);
  return word + "'";
}

std::string sbatch(const Path& folder, const std::vector<std::string>& own_options,
                   const std::vector<std::string>& users_options, const std::string& script) {
  std::vector<std::string> command{"sbatch", "--parsable", "--chdir=" + folder.string(), "--cpus-per-task=1"};
  command.insert(command.end(), own_options.begin(), own_options.end());
  command.insert(command.end(), users_options.begin(), users_options.end());
  command.push_back("--wrap=exec " + script);
  StagedFiles scratch(folder);
  const Path log = scratch.stage("sbatch.txt");
  int status = 0;
  try {
    status = run_process(command, log);
  } catch (const std::system_error& error) {
    throw std::runtime_error(std::string(error.what()) +
                             ". Run this where Slurm's commands are, or leave out --slurm");
  }
  const std::string said = std::filesystem::is_empty(log) ? "" : read_bytes(log);
  if (status != 0 || trimmed(said).empty())
    throw std::runtime_error("Slurm refused the jobs: " + std::string(trimmed(said)));
  // Warnings may come first. The last line is the id, and after a semicolon the cluster.
  const std::string_view last = split_lines(trimmed(said)).back();
  return std::string(last.substr(0, last.find(';')));
}

}  // namespace

std::string submit_to_slurm(const JobList& list, const std::vector<std::string>& sbatch_options) {
  // Slurm's MaxArraySize is 1001 by default; past it a task takes several jobs.
  constexpr std::size_t kMostTasks = 1000;
  const std::vector<Job>& jobs = list.plan.jobs;
  for (const Job& job : jobs) {
    if (!job.rows.empty()) open_job(job);
  }
  const Path folder = list.plan.out / "slurm";
  const std::string json = job_list_json(list);
  // Named for its content: an earlier array may still be reading its own.
  const std::string name = fmt::format("jobs-{:016x}.json", stable_hash(json));
  StagedFiles files(folder);
  files.write(name, json);
  files.commit();

  const std::size_t tasks = std::min(jobs.size(), kMostTasks);
  std::vector<std::size_t> open_tasks;
  for (std::size_t task = 0; task < tasks; ++task) {
    bool is_open = false;
    for (std::size_t i = task; i < jobs.size(); i += tasks) is_open = is_open || !is_done(jobs[i]);
    if (is_open) open_tasks.push_back(task);
  }
  const std::string call = shell_word(own_program()) + " batch-task " + shell_word(folder / name);
  std::string id = sbatch(
      folder,
      {"--job-name=wayfix", fmt::format("--array={}", fmt::join(open_tasks, ",")), "--output=%A_%a.txt"},
      sbatch_options, fmt::format("{} --task \"$SLURM_ARRAY_TASK_ID\" --of {}", call, tasks));
  sbatch(folder, {"--job-name=wayfix-index", "--dependency=afterany:" + id, "--output=%j.txt"},
         sbatch_options, call + " --index " + shell_word(list.plan.out));
  return id;
}

}  // namespace wayfix
