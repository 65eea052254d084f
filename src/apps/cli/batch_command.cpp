#include "apps/cli/batch_command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "apps/cli/options.hpp"
#include "apps/cli/sigint_guard.hpp"
#include "apps/slurm/slurm.hpp"
#include "pipeline/fleet/batch.hpp"
#include "pipeline/fleet/workers.hpp"

namespace wayfix {
namespace {

struct BatchArguments {
  std::vector<std::string> paths;
  BatchRequest request;
  bool on_slurm = false;
  std::vector<std::string> sbatch_options;
};

// Returns those that it has added.
std::vector<const CLI::Option*> add_drive_options(CLI::App& command, RunRequest& options) {
  const auto others = std::ssize(command.get_options());
  add_gnss_options(command, options.recording);
  add_rig_options(command, options.recording);
  add_localising_options(command, options);
  add_sharing_options(command, options);
  command
      .add_flag("--lean", options.is_lean,
                "Keep only what the fleet's result needs, and do no work for the rest")
      ->excludes("--geotag-every");
  const std::vector<CLI::Option*> all = command.get_options();
  return {all.begin() + others, all.end()};
}

// With whole paths, since Slurm's tasks start elsewhere.
std::vector<std::string> words_of(const std::vector<const CLI::Option*>& options) {
  std::vector<std::string> words;
  for (const CLI::Option* option : options) {
    if (option->count() == 0) continue;
    std::string value = fmt::format("{}", fmt::join(option->results(), ","));
    if ((option->get_type_name() == "PATH" || option->check_lname("map")) && value != "auto")
      value = std::filesystem::canonical(value);
    words.push_back(option->get_name() + "=" + value);
  }
  return words;
}

Observer batch_observer() {
  return {[](const std::string& line) { fmt::print(stderr, "{}\n", line); },
          [](const char* /*stage*/, double /*share*/) { return !SigintGuard::was_interrupted(); }};
}

void run_here(const BatchRequest& request) {
  const SigintGuard watch;
  const BatchResult result = run_batch(request, batch_observer());
  const std::string index = (request.out / "index.html").string();
  if (result.was_interrupted) throw std::runtime_error("interrupted; the same command goes on from here");
  const std::vector<FleetDrive>& drives = result.tables.drives;
  if (const auto failures =
          std::ranges::count_if(drives, [](const FleetDrive& drive) { return !drive.distance_m; });
      failures > 0)
    throw std::runtime_error(
        fmt::format("{} of {} recordings failed; see {}", failures, drives.size(), index));
  fmt::print(stderr, "see {}\n", index);
}

void run_on_slurm(const BatchArguments& arguments, const std::vector<const CLI::Option*>& passed_on) {
  const JobList list{prepare_batch(arguments.request, batch_observer()), words_of(passed_on)};
  const std::string index = (arguments.request.out / "index.html").string();
  gather_fleet(list.plan);
  if (std::ranges::all_of(list.plan.jobs, is_done)) return fmt::print(stderr, "see {}\n", index);
  fmt::print(stderr, "submitted as Slurm's job {}; {} is written again when it has ended\n",
             submit_to_slurm(list, arguments.sbatch_options), index);
}

void run_task(JobList list, std::size_t task, std::size_t tasks) {
  RunRequest options;
  CLI::App parser;
  add_drive_options(parser, options);
  parser.parse(list.options);
  std::vector<Job> own;
  for (std::size_t i = task; i < list.plan.jobs.size(); i += tasks) own.push_back(list.plan.jobs[i]);
  run_jobs(own, options, 1, batch_observer());
  if (!std::ranges::all_of(own, is_done)) throw std::runtime_error("a recording failed");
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
  add_path(*task, "--index", arguments->index, "Only gather the drives, into this folder");
  task->add_option("--task", arguments->task, "The first job to run");
  task->add_option("--of", arguments->tasks, "The step to the next")->check(CLI::PositiveNumber);
  task->callback([arguments] {
    JobList list = read_job_list(arguments->list);
    if (arguments->index.empty()) return run_task(std::move(list), arguments->task, arguments->tasks);
    list.plan.out = arguments->index;
    gather_fleet(list.plan);
  });
}

}  // namespace

void add_batch(CLI::App& app) {
  const auto arguments = std::make_shared<BatchArguments>();
  BatchRequest& request = arguments->request;
  CLI::App* batch =
      app.add_subcommand("batch", "Make one map of many drives, on all cores or on a Slurm cluster");
  batch->footer("Example:\n  wayfix batch drives -o fleet --map city.osm.pbf");
  batch
      ->add_option("DIR", arguments->paths,
                   "Recordings, tables of several vehicles, or folders that hold them")
      ->required();
  add_path(*batch, "-o,--out", request.out, "The folder for the result and each drive's outputs")->required();
  batch->add_option("-j,--jobs,--threads", request.workers, "Drives at a time; one for each core by default")
      ->check(CLI::Range(1, 4096));
  CLI::Option* slurm =
      batch->add_flag("--slurm", arguments->on_slurm, "Submit them as a job array, and return");
  batch->add_option("--sbatch", arguments->sbatch_options, "An option for sbatch, as in --sbatch=--time=30")
      ->allow_extra_args(false)
      ->needs(slurm);
  add_iri_option(*batch, request.options.known_iri);
  batch->callback([arguments, passed_on = add_drive_options(*batch, request.options)] {
    arguments->request.paths = {arguments->paths.begin(), arguments->paths.end()};
    if (arguments->on_slurm) return run_on_slurm(*arguments, passed_on);
    run_here(arguments->request);
  });
  add_batch_task(app);
}

}  // namespace wayfix
