#include "pipeline/fleet/workers.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <list>

#include "core/roads/tiles.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/road_cache.hpp"
#include "io/support/file_lock.hpp"
#include "io/support/output_files.hpp"
#include "pipeline/fleet/drive_record.hpp"
#include "pipeline/fleet/stored_json.hpp"

namespace wayfix {
namespace {

double seconds_of(const rusage& usage) {
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

// All that the process prints goes there, a crash's last words too.
void print_into(const Path& log) {
  constexpr int kAnyoneMayRead = 0644;
  const int handle = open(log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW, kAnyoneMayRead);
  if (handle < 0 || dup2(handle, STDOUT_FILENO) < 0 || dup2(handle, STDERR_FILENO) < 0)
    throw std::system_error(errno, std::generic_category(), "cannot write " + log.string());
  close(handle);
}

// Returns why it failed, or nothing.
std::string run_drive(const Job& job, RunRequest request) try {
  open_job(job);
  print_into(job.folder / kJobLog);
  request.recording.path = job.input();
  request.recording.is_whole_drive = job.is_whole_drive;
  request.out = job.folder;
  OutputFiles files(job.folder, {kDriveRecord});
  const RunResult result =
      run_recording(request, {[](const std::string& line) { fmt::print(stderr, "{}\n", line); }});
  files.write(kDriveRecord, record_json(record_of(result)));
  files.commit();
  return "";
} catch (const std::bad_alloc&) {
  return "there is not enough memory for this input";
} catch (const std::exception& error) {
  return error.what();
}

// It must never return into the code of the process that it was forked from.
[[noreturn]] void work_on(const Job& job, const RunRequest& options, int report) noexcept {
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGXFSZ, SIG_IGN);
  const FileLock turn(job.folder / ".lock");
  if (is_done(job)) _exit(0);
  std::string error = run_drive(job, options);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  try {
    close_job(job, {error, seconds_of(usage)});
  } catch (const std::exception& failure) {
    if (error.empty()) error = failure.what();
  }
  if (!error.empty() && std::filesystem::exists(job.folder / kJobLog))
    std::fputs(("error: " + error + "\n").c_str(), stderr);
  _exit(write(report, error.data(), error.size()) < 0 ? 1 : 0);
}

/// A job's process. It is killed if it has not ended by itself.
class Worker {
 public:
  Worker(const Job& job, const RunRequest& options) : job_(job) {
    std::array<int, 2> ends{};
    std::fflush(nullptr);
    if (pipe(ends.data()) != 0 || (process_ = fork()) < 0)
      throw std::system_error(errno, std::generic_category(), "cannot start a worker");
    if (process_ == 0) work_on(job, options, ends[1]);
    close(ends[1]);
    report_ = ends[0];
  }
  ~Worker() {
    if (process_ > 0 && kill(process_, SIGKILL) == 0) waitpid(process_, nullptr, 0);
    close(report_);
  }
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  /// It can be read once the job has ended.
  [[nodiscard]] int report() const { return report_; }

  /// Waits for the process, and says what became of the job.
  std::string finish() {
    std::string error;
    std::array<char, 1024> block{};
    for (ssize_t count = 0; (count = read(report_, block.data(), block.size())) > 0;)
      error.append(block.data(), count);
    int status = 0;
    rusage usage{};
    while (wait4(process_, &status, 0, &usage) < 0 && errno == EINTR) continue;
    process_ = 0;
    const std::string name = job_.folder.filename().string();
    if (WIFSIGNALED(status)) {
      if (WTERMSIG(status) == SIGINT) return name + ": interrupted";
      error = fmt::format("the run was ended by signal {}; see {}", WTERMSIG(status),
                          (job_.folder / kJobLog).string());
      close_job(job_, {error, seconds_of(usage)});
    }
    if (!error.empty()) return name + ": failed: " + error;
    const bool is_on_earth = stored_json(job_.folder / "summary.json").value("on_earth", false);
    return name + (is_on_earth ? ": done" : std::string(": done, with no position. ") + kWhyNotOnEarth);
  }

 private:
  const Job& job_;
  pid_t process_ = 0;
  int report_ = -1;
};

// A small map is read once, and the workers inherit it. A large one is indexed now, and each opens the index,
// since a connection to SQLite must not cross a fork.
std::shared_ptr<RoadSource> inherited_roads(const RunRequest& options, const Observer& observer) {
  if (options.map.empty() || options.map == "auto" || !options.recording.wants("map")) return nullptr;
  Warnings warnings;
  std::shared_ptr<RoadSource> roads = open_map_file(options.map, cache_folder(), warnings);
  observer.warn(warnings);
  return std::dynamic_pointer_cast<TiledRoads>(roads);
}

}  // namespace

int usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

bool run_jobs(const std::vector<Job>& jobs, RunRequest options, int workers, const Observer& observer) {
  constexpr int kAskEveryMs = 200;
  std::vector<const Job*> open;
  for (const Job& job : jobs) {
    if (!is_done(job)) open.push_back(&job);
  }
  if (open.empty()) return true;
  // The largest first, so that no worker is left alone with one at the end.
  std::ranges::stable_sort(open, std::greater<>(), &Job::bytes);
  options.threads = 1;
  options.known_iri.clear();  // It is for the fleet as a whole.
  options.map_roads = inherited_roads(options, observer);
  std::list<Worker> running;
  for (std::size_t started = 0, ended = 0; ended < open.size();) {
    if (!observer.go_on("running", static_cast<double>(ended) / static_cast<double>(open.size())))
      return false;
    while (started < open.size() && std::ssize(running) < workers)
      running.emplace_back(*open[started++], options);
    std::vector<pollfd> reports;
    for (const Worker& worker : running) reports.push_back({worker.report(), POLLIN, 0});
    poll(reports.data(), reports.size(), kAskEveryMs);
    auto worker = running.begin();
    for (const pollfd& report : reports) {
      if (report.revents != 0)
        observer.say(fmt::format("[{}/{}] {}", ++ended, open.size(), worker->finish()));
      worker = report.revents != 0 ? running.erase(worker) : std::next(worker);
    }
  }
  return observer.go_on("running", 1);
}

}  // namespace wayfix
