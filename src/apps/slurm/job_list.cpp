#include "apps/slurm/job_list.hpp"

#include "pipeline/fleet/stored_json.hpp"

namespace wayfix {
namespace {

constexpr int kListFormat = 2;

// A path need not be UTF-8, and JSON must be.
template <class Texts>
nlohmann::json lossless(const Texts& texts) {
  nlohmann::json all = nlohmann::json::array();
  for (const auto& text : texts) {
    const std::string& bytes = text;
    all.push_back(std::vector<std::uint8_t>(bytes.begin(), bytes.end()));
  }
  return all;
}

std::vector<std::string> restored(const nlohmann::json& all) {
  std::vector<std::string> texts;
  for (const auto& bytes : all.get<std::vector<std::vector<std::uint8_t>>>())
    texts.emplace_back(bytes.begin(), bytes.end());
  return texts;
}

}  // namespace

std::string job_list_json(const JobList& list) {
  const BatchPlan& plan = list.plan;
  nlohmann::json jobs = nlohmann::json::array();
  for (const Job& job : plan.jobs)
    jobs.push_back(
        {lossless(std::vector<std::string>{job.recording, job.folder, job.stamp, job.part, job.vehicle}),
         job.is_whole_drive});
  return nlohmann::json{{"format_version", kListFormat},
                        {"jobs", jobs},
                        {"paths", lossless(std::vector{plan.out, plan.known_iri})},
                        {"surveys", lossless(plan.surveys)},
                        {"warnings", lossless(plan.warnings)},
                        {"options", lossless(list.options)}}
      .dump();
}

JobList read_job_list(const Path& file) {
  constexpr const char* kSubmitAgain = "Submit the batch again";
  const nlohmann::json json = stored_json(file);
  try {
    if (json.at("format_version") != kListFormat)
      throw InputError(file, 0, "this list of jobs is of another version of wayfix", kSubmitAgain);
    const std::vector<std::string> paths = restored(json.at("paths"));
    const std::vector<std::string> surveys = restored(json.at("surveys"));
    const std::vector<std::string> warnings = restored(json.at("warnings"));
    JobList list{
        {paths.at(0), {}, {surveys.begin(), surveys.end()}, paths.at(1), {warnings.begin(), warnings.end()}},
        restored(json.at("options"))};
    for (const nlohmann::json& job : json.at("jobs")) {
      const std::vector<std::string> words = restored(job.at(0));
      list.plan.jobs.push_back(
          {words.at(0), words.at(1), words.at(2), 0, job.at(1), words.at(3), words.at(4)});
    }
    return list;
  } catch (const nlohmann::json::exception&) {
    throw InputError(file, 0, "the list of jobs is missing or damaged", kSubmitAgain);
  }
}

}  // namespace wayfix
