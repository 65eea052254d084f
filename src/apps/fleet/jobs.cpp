#include "apps/fleet/jobs.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>
#include <set>

#include "apps/fleet/process.hpp"
#include "apps/fleet/stored_json.hpp"
#include "io/recordings/discovery.hpp"
#include "io/support/file_lock.hpp"
#include "io/support/output_files.hpp"
#include "io/support/text.hpp"

namespace wayfix {

namespace {

constexpr int kJobFormat = 1;
constexpr const char* kJobFile = "job.json";
constexpr const char* kLogFile = "log.txt";

std::string origin_of(const Path& recording) {
  return fmt::format("{:016x}", stable_hash(recording.string()));
}

// Its own name, unless another recording or something else has that. Such names are safe in a link too.
Path folder_for(const Path& recording, const Path& out, std::set<Path>& taken) {
  std::string name = recording.filename().string();
  for (char& c : name)
    c = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '-' || c == '.' || c < 0 ? c : '_';
  const Path plain = out / name;
  const Path marked = out / (name + "-" + origin_of(recording).substr(0, 8));
  const bool is_free = !std::filesystem::exists(plain) ||
                       stored_json(plain / kJobFile).value("origin", "") == origin_of(recording);
  const bool is_reserved = name.empty() || name.starts_with("index.") || name == "slurm";
  return !std::filesystem::exists(marked) && is_free && !is_reserved && taken.insert(plain).second ? plain
                                                                                                   : marked;
}

void store(const Job& job, const nlohmann::json& state) {
  nlohmann::json json{{"format_version", kJobFormat},
                      {"recording", job.recording.string()},
                      {"origin", origin_of(job.recording)}};
  json.update(state);
  OutputFiles files(job.folder, {kJobFile});
  files.write(kJobFile, json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n");
  files.commit();
}

std::string cause_in(const Path& log, int status) {
  constexpr std::string_view kMark = "error: ";
  const std::string text = std::filesystem::is_empty(log) ? "" : read_bytes(log);
  for (const std::string_view line : split_lines(text)) {
    if (line.starts_with(kMark)) return std::string(line.substr(kMark.size()));
  }
  return fmt::format("the run ended with status {}; see {}", status, log.string());
}

// A path need not be UTF-8, and JSON must be.
nlohmann::json lossless(const std::string& text) {
  return std::vector<std::uint8_t>(text.begin(), text.end());
}
std::string restored(const nlohmann::json& json) {
  const auto bytes = json.get<std::vector<std::uint8_t>>();
  return {bytes.begin(), bytes.end()};
}

}  // namespace

std::vector<Job> plan_jobs(const std::vector<Path>& paths, const Path& out,
                           const std::vector<std::string>& options, const std::vector<Path>& shared_inputs) {
  const Path root = std::filesystem::weakly_canonical(std::filesystem::absolute(out));
  std::uint64_t shared = stable_hash(fmt::format("{} {}", WAYFIX_VERSION, fmt::join(options, " ")));
  for (const Path& input : shared_inputs) shared += footprint_of({input}, root).stamp;
  std::map<Path, bool> recordings;
  for (const Path& path : paths) {
    for (const FoundRecording& found :
         find_recordings(std::filesystem::weakly_canonical(std::filesystem::absolute(path))))
      recordings.emplace(found.path, found.is_whole_drive);
  }
  std::vector<Job> jobs;
  std::set<Path> taken;
  for (const auto& [recording, is_whole_drive] : recordings) {
    const Footprint footprint = footprint_of({recording, is_whole_drive}, root);
    jobs.push_back({recording, folder_for(recording, root, taken), options,
                    fmt::format("{:016x}", shared + footprint.stamp), footprint.bytes});
    if (const Path& folder = jobs.back().folder;
        std::filesystem::exists(folder / kLogFile) &&
        stored_json(folder / kJobFile).value("origin", "") != origin_of(recording))
      throw foreign_file_error(folder / kLogFile);
    if (is_whole_drive) jobs.back().options.emplace_back("--whole-drive");
  }
  return jobs;
}

std::optional<JobResult> result_of(const Job& job) {
  const nlohmann::json json = stored_json(job.folder / kJobFile);
  if (json.value("stamp", "") != job.stamp) return std::nullopt;
  const JobResult result{json.value("error", ""), json.value("cpu_s", 0.0)};
  return result.error.empty() && !std::filesystem::exists(job.folder / "summary.json")
             ? std::nullopt
             : std::optional(result);
}

bool has_position(const Job& job) {
  return stored_json(job.folder / "summary.json").value("on_earth", false);
}

bool is_done(const Job& job) {
  const std::optional<JobResult> result = result_of(job);
  return result && result->error.empty();
}

JobResult run_job(const Job& job) {
  const FileLock turn(job.folder / ".lock");
  if (is_done(job)) return result_of(job).value();
  try {
    store(job, nlohmann::json::object());
    std::vector<std::string> command{own_program(), "run", job.recording, "-o", job.folder, "--threads", "1"};
    command.insert(command.end(), job.options.begin(), job.options.end());
    const Path log = job.folder / kLogFile;
    const ProcessEnd end = run_process(command, log);
    JobResult result{end.status == 0 ? "" : cause_in(log, end.status), end.cpu_s};
    store(job, {{"stamp", job.stamp}, {"error", result.error}, {"cpu_s", result.cpu_s}});
    return result;
  } catch (const std::runtime_error& error) {
    return {error.what()};
  }
}

std::string jobs_json(const std::vector<Job>& jobs) {
  nlohmann::json list = nlohmann::json::array();
  for (const Job& job : jobs) {
    nlohmann::json words{lossless(job.recording), lossless(job.folder), lossless(job.stamp)};
    for (const std::string& option : job.options) words.push_back(lossless(option));
    list.push_back(words);
  }
  return nlohmann::json{{"format_version", kJobFormat}, {"jobs", list}}.dump();
}

std::vector<Job> read_jobs(const Path& file) {
  constexpr const char* kSubmitAgain = "Submit the batch again";
  const nlohmann::json json = stored_json(file);
  std::vector<Job> jobs;
  try {
    if (json.at("format_version") != kJobFormat)
      throw InputError(file, 0, "this list of jobs is of another version of wayfix", kSubmitAgain);
    for (const nlohmann::json& words : json.at("jobs")) {
      jobs.push_back({restored(words.at(0)), restored(words.at(1)), {}, restored(words.at(2))});
      for (std::size_t i = 3; i < words.size(); ++i) jobs.back().options.push_back(restored(words[i]));
    }
  } catch (const nlohmann::json::exception&) {
    throw InputError(file, 0, "the list of jobs is missing or damaged", kSubmitAgain);
  }
  return jobs;
}

}  // namespace wayfix
