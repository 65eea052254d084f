#include "apps/cli/batch_command.hpp"

#include <fmt/format.h>
#include <sched.h>
#include <algorithm>
#include <atomic>

#include "apps/cli/options.hpp"
#include "apps/cli/sigint_guard.hpp"
#include "apps/fleet/batch_index.hpp"
#include "apps/fleet/slurm.hpp"
#include "io/support/in_parallel.hpp"
#include "io/support/output_files.hpp"

namespace wayfix {

namespace {

// The cores that this process may use, which under a scheduler are fewer than the machine's.
int usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

struct BatchRequest {
  std::vector<std::string> paths;
  Path out;
  int workers = usable_cores();
  bool on_slurm = false;
  std::vector<std::string> sbatch_options;
  /// Only to check the options that are passed on.
  RunRequest run;
};

std::vector<Job> jobs_of(const BatchRequest& request, const std::vector<const CLI::Option*>& passed_on) {
  std::vector<std::string> options;
  std::vector<Path> inputs;
  for (const CLI::Option* option : passed_on) {
    if (option->count() == 0) continue;
    std::string value = fmt::format("{}", fmt::join(option->results(), ","));
    if ((option->get_type_name() == "PATH" || option->check_lname("map")) && value != "auto") {
      if (!std::filesystem::exists(value))
        throw InputError(value, 0, "there is no such file", "Check " + option->get_name());
      value = inputs.emplace_back(std::filesystem::canonical(value));
    }
    options.push_back(option->get_name() + "=" + value);
  }
  return plan_jobs({request.paths.begin(), request.paths.end()}, request.out, options, inputs);
}

// Returns how many failed.
std::size_t run_jobs(std::vector<Job> jobs, int workers) {
  // The largest first, so that no worker is left alone with one at the end.
  std::stable_sort(jobs.begin(), jobs.end(), [](const Job& a, const Job& b) { return a.bytes > b.bytes; });
  std::atomic<std::size_t> ended = 0;
  std::atomic<std::size_t> failures = 0;
  in_parallel(jobs.size(), workers, [&](std::size_t i) {
    if (SigintGuard::was_interrupted()) return;
    const std::string error = run_job(jobs[i]).error;
    failures += error.empty() ? 0 : 1;
    fmt::print(stderr, "[{}/{}] {}: {}\n", ++ended, jobs.size(), jobs[i].folder.filename().string(),
               !error.empty()          ? "failed: " + error
               : has_position(jobs[i]) ? "done"
                                       : std::string("done, with no position. ") + kWhyNotOnEarth);
  });
  return failures;
}

void run_batch(const BatchRequest& request, const std::vector<Job>& jobs) {
  std::vector<Job> open = jobs;
  std::erase_if(open, is_done);
  const std::string index = (request.out / "index.html").string();
  fmt::print(stderr, "{} recordings, of which {} are done and skipped\n", jobs.size(),
             jobs.size() - open.size());
  write_batch_index(jobs, request.out);
  if (request.on_slurm && !open.empty()) {
    fmt::print(stderr, "submitted as Slurm's job {}; {} is written again when it has ended\n",
               submit_to_slurm(jobs, request.out, request.sbatch_options), index);
    return;
  }
  const SigintGuard watch;
  const std::size_t failures = run_jobs(open, request.workers);
  write_batch_index(jobs, request.out);
  if (SigintGuard::was_interrupted())
    throw std::runtime_error("interrupted; the same command goes on from here");
  if (failures > 0)
    throw std::runtime_error(fmt::format("{} of {} recordings failed; see {}", failures, jobs.size(), index));
  fmt::print(stderr, "see {}\n", index);
}

void add_batch_task(CLI::App& app) {
  struct Arguments {
    Path list;
    Path index;
    std::size_t task = 0;
    std::size_t tasks = 1;
  };
  const auto arguments = std::make_shared<Arguments>();
  CLI::App* task = app.add_subcommand("batch-task", "What batch --slurm has Slurm run")->group("");
  add_path(*task, "LIST", arguments->list, "The list of jobs")->required();
  add_path(*task, "--index", arguments->index, "Only write the index, into this folder");
  task->add_option("--task", arguments->task, "The first job to run");
  task->add_option("--of", arguments->tasks, "The step to the next")->check(CLI::PositiveNumber);
  task->callback([arguments] {
    const std::vector<Job> jobs = read_jobs(arguments->list);
    if (!arguments->index.empty()) return write_batch_index(jobs, arguments->index);
    std::vector<Job> own;
    for (std::size_t i = arguments->task; i < jobs.size(); i += arguments->tasks) own.push_back(jobs[i]);
    if (run_jobs(own, 1) > 0) throw std::runtime_error("a recording failed");
  });
}

}  // namespace

void add_batch(CLI::App& app) {
  const auto request = std::make_shared<BatchRequest>();
  CLI::App* batch = app.add_subcommand("batch", "Run many recordings, on all cores or on a Slurm cluster");
  batch->footer("Example:\n  wayfix batch drives -o fleet --map city.osm.pbf");
  batch->add_option("DIR", request->paths, "Recordings, or folders that hold them")->required();
  add_path(*batch, "-o,--out", request->out, "The folder for the index and each recording's outputs")
      ->required();
  batch
      ->add_option("-j,--jobs,--threads", request->workers,
                   "Recordings at a time; one for each core by default")
      ->check(CLI::Range(1, 4096));
  CLI::Option* slurm =
      batch->add_flag("--slurm", request->on_slurm, "Submit them as a job array, and return");
  batch->add_option("--sbatch", request->sbatch_options, "An option for sbatch, as in --sbatch=--time=30")
      ->allow_extra_args(false)
      ->needs(slurm);
  const std::size_t own = batch->get_options().size();
  add_gnss_options(*batch, request->run.recording);
  add_rig_options(*batch, request->run.recording);
  add_localising_options(*batch, request->run);
  add_geotag_option(*batch, request->run);
  const std::vector<CLI::Option*> all = batch->get_options();
  const std::vector<const CLI::Option*> passed_on(all.begin() + static_cast<std::ptrdiff_t>(own), all.end());
  batch->callback([request, passed_on] { run_batch(*request, jobs_of(*request, passed_on)); });
  add_batch_task(app);
}

}  // namespace wayfix
