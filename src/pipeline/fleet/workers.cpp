#include "pipeline/fleet/workers.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <ctime>
#include <list>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "core/roads/tiles.hpp"
#include "io/maps/map_file.hpp"
#include "io/maps/road_cache.hpp"
#include "io/support/file_lock.hpp"
#include "io/support/output_files.hpp"
#include "pipeline/fleet/drive_record.hpp"
#include "pipeline/fleet/stored_json.hpp"

namespace wayfix {
namespace {

double own_cpu_s() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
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
  // Until it has its own log, nothing goes into that of the drive before.
  print_into("/dev/null");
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

// Returns why it failed, or nothing.
std::string work_on(const Job& job, const RunRequest& options) {
  const FileLock turn(job.folder / ".lock");
  if (is_done(job)) return "";
  const double before_s = own_cpu_s();
  std::string error = run_drive(job, options);
  try {
    close_job(job, {error, own_cpu_s() - before_s});
  } catch (const std::exception& failure) {
    if (error.empty()) error = failure.what();
  }
  if (!error.empty() && std::filesystem::exists(job.folder / kJobLog))
    std::fputs(("error: " + error + "\n").c_str(), stderr);
  return error;
}

/// Keeps the tiles that a worker's drives have asked for, since a fleet drives the same streets.
class KeptTiles : public RoadSource {
 public:
  explicit KeptTiles(std::shared_ptr<RoadSource> source) : source_(std::move(source)) {}

  std::vector<Road> roads(TileId tile) override {
    constexpr std::size_t kMostTiles = 500;  // A large city, in some 50 MB.
    if (const auto kept = tiles_.find(tile); kept != tiles_.end()) return kept->second;
    if (tiles_.size() >= kMostTiles) tiles_.clear();
    return tiles_.emplace(tile, source_->roads(tile)).first->second;
  }

 private:
  std::shared_ptr<RoadSource> source_;
  std::map<TileId, std::vector<Road>> tiles_;
};

bool has_map_file(const RunRequest& options) {
  return !options.map.empty() && options.map != "auto" && options.recording.wants("map");
}

// Where it cannot be opened, each drive tries again and gives the reason.
std::shared_ptr<RoadSource> opened_index(const Path& map) try {
  Warnings told_already;
  return std::make_shared<KeptTiles>(open_map_file(map, cache_folder(), told_already));
} catch (const std::exception&) {
  return nullptr;
}

// Takes the numbers of jobs from `channel`, and answers each with a zero byte. At a failure it answers with
// the cause and ends, so that no other drive inherits what went wrong. It must never return into the code
// that it was forked from.
[[noreturn]] void serve_jobs(const std::vector<const Job*>& jobs, RunRequest options, int channel) noexcept {
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGXFSZ, SIG_IGN);
#ifdef __GLIBC__
  // The next drive needs the same memory, and fresh pages cost a quarter of a plain track's time.
  constexpr int kKeptBytes = 128 << 20;
  mallopt(M_TRIM_THRESHOLD, kKeptBytes);
#endif
  if (!options.map_roads && has_map_file(options)) options.map_roads = opened_index(options.map);
  for (std::size_t index = 0; recv(channel, &index, sizeof index, MSG_WAITALL) == sizeof index;) {
    const std::string error = work_on(*jobs[index], options);
    if (send(channel, error.c_str(), std::max<std::size_t>(error.size(), 1), MSG_NOSIGNAL) < 0 ||
        !error.empty())
      break;
  }
  _exit(0);
}

/// A process that runs one job after another. It is killed if it has not ended by itself.
class Worker {
 public:
  Worker(const std::vector<const Job*>& jobs, const RunRequest& options) : jobs_(jobs) {
    std::array<int, 2> ends{};
    std::fflush(nullptr);
    process_ = socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0 ? fork() : -1;
    if (process_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start a worker");
    close(ends[process_ == 0 ? 0 : 1]);
    if (process_ == 0) serve_jobs(jobs, options, ends[1]);
    channel_ = ends[0];
  }
  ~Worker() {
    if (process_ > 0 && kill(process_, SIGKILL) == 0) waitpid(process_, nullptr, 0);
    close(channel_);
  }
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;

  /// It can be read once the job has ended.
  [[nodiscard]] int channel() const { return channel_; }
  [[nodiscard]] bool has_ended() const { return process_ == 0; }

  /// If the process has died, `finish` says so.
  void start(std::size_t index) {
    job_ = jobs_[index];
    send(channel_, &index, sizeof index, MSG_NOSIGNAL);
  }

  /// Waits for the job, and says what became of it.
  std::string finish() {
    const std::string name = job_->folder.filename().string();
    std::string error;
    std::array<char, 1024> block{};
    for (ssize_t count = 0; (count = read(channel_, block.data(), block.size())) > 0;) {
      if (block[0] == 0) {
        const std::string why = stored_json(job_->folder / "summary.json").value("why_not_on_earth", "");
        return fmt::format("{}: done{}{}", name, why.empty() ? "" : ", with no position. ", why);
      }
      error.append(block.data(), count);
    }
    int status = 0;
    while (waitpid(process_, &status, 0) < 0 && errno == EINTR) continue;
    process_ = 0;
    if (WIFSIGNALED(status) && WTERMSIG(status) == SIGINT) return name + ": interrupted";
    if (error.empty()) {
      error = fmt::format(
          "the run was ended {} {}; see {}", WIFSIGNALED(status) ? "by signal" : "with status",
          WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status), (job_->folder / kJobLog).string());
      close_job(*job_, {error});
    }
    return name + ": failed: " + error;
  }

 private:
  const std::vector<const Job*>& jobs_;
  const Job* job_ = nullptr;
  pid_t process_ = 0;
  int channel_ = -1;
};

// A small map is read once, and the workers inherit it. A large one is indexed now, and each opens the index,
// since a connection to SQLite must not cross a fork.
std::shared_ptr<RoadSource> inherited_roads(const RunRequest& options, const Observer& observer) {
  if (!has_map_file(options)) return nullptr;
  Warnings warnings;
  std::shared_ptr<RoadSource> roads = open_map_file(options.map, cache_folder(), warnings);
  observer.warn(warnings);
  return std::dynamic_pointer_cast<TiledRoads>(roads);
}

}  // namespace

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
      running.emplace_back(open, options).start(started++);
    std::vector<pollfd> reports;
    for (const Worker& worker : running) reports.push_back({worker.channel(), POLLIN, 0});
    poll(reports.data(), reports.size(), kAskEveryMs);
    auto worker = running.begin();
    for (const pollfd& report : reports) {
      const auto own = worker++;
      if (report.revents == 0) continue;
      observer.say(fmt::format("[{}/{}] {}", ++ended, open.size(), own->finish()));
      if (own->has_ended() || started == open.size()) {
        running.erase(own);
      } else {
        own->start(started++);
      }
    }
  }
  return observer.go_on("running", 1);
}

}  // namespace wayfix
