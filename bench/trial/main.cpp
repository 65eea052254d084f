// Runs recordings without pictures under given parameters, for bench/fit. Each line of its input is a request
// in JSON, and gets one line back: {"case": {"recording", "truth", "gnss", "odometry", "map", "without"},
// "parameters": {name: value}}. Without a case, the answer is the parameters.

#include <algorithm>
#include <iostream>

#include "core/localizer/pipeline.hpp"
#include "figures.hpp"
#include "named_parameters.hpp"
#include "pipeline/run/localise.hpp"

namespace wayfix {
namespace {

/// A recording, read once.
class Trial {
 public:
  explicit Trial(const nlohmann::json& given) {
    LocaliseRequest request;
    request.recording.path = given.at("recording").get<std::string>();
    request.recording.gnss_file = given.value("gnss", "");
    request.recording.odometry_file = given.value("odometry", "");
    request.recording.without = given.value("without", std::set<std::string>());
    request.map = given.value("map", "");
    request.threads = 1;
    const Inputs inputs = open_inputs(request);
    options_ = options_for(request, inputs);
    Warnings warnings;
    truth_ = read_trajectory(given.at("truth").get<std::string>(), warnings).track;
    const Recording& recording = inputs.recording;
    fixes_ = recording.gnss;
    const auto take = [&](const auto&... streams) {
      (samples_.insert(samples_.end(), streams.begin(), streams.end()), ...);
    };
    take(recording.imu, recording.gnss, recording.magnetometer, recording.speeds, recording.odometry);
    const auto time_of = [](const AnySample& sample) {
      return std::visit([](const auto& one) { return one.timestamp_ns; }, sample);
    };
    std::stable_sort(samples_.begin(), samples_.end(),
                     [&](const AnySample& a, const AnySample& b) { return time_of(a) < time_of(b); });
  }

  [[nodiscard]] nlohmann::json run(const FusionParameters& parameters) const {
    Pipeline pipeline(options_, parameters);
    for (const AnySample& sample : samples_) pipeline.add(sample);
    const Hindsight hindsight = pipeline.finish();
    std::vector<Estimate> raw;
    raw.reserve(fixes_.size());
    for (const GnssFix& fix : fixes_) raw.push_back({fix.timestamp_ns, fix.position});
    nlohmann::json changes = nlohmann::json::array();
    for (const Estimate& row : hindsight.smoothed) {
      if (row.lane_change != LaneChange::kNone)
        changes.push_back({row.timestamp_ns, row.lane_change == LaneChange::kLeft ? "left" : "right"});
    }
    return {{"fixes", figures_of(raw, truth_, fixes_)},
            {"live", figures_of(pipeline.poll(), truth_, fixes_)},
            {"smoothed", figures_of(hindsight.smoothed, truth_, fixes_)},
            {"lane_changes", changes}};
  }

 private:
  LocalizerOptions options_;
  std::vector<AnySample> samples_;
  std::vector<GnssFix> fixes_;
  std::vector<TrackPoint> truth_;
};

nlohmann::json answer(const nlohmann::json& request, std::map<std::string, Trial>& trials) {
  FusionParameters parameters;
  const std::map<std::string, double*> named = named_parameters(parameters);
  for (const auto& [name, value] : request.value("parameters", std::map<std::string, double>()))
    *named.at(name) = value;
  if (request.contains("case"))
    return trials.try_emplace(request["case"].dump(), request["case"]).first->second.run(parameters);
  nlohmann::json values;
  for (const auto& [name, value] : named) values[name] = *value;
  return values;
}

}  // namespace
}  // namespace wayfix

int main() try {
  std::map<std::string, wayfix::Trial> trials;
  for (std::string line; std::getline(std::cin, line);)
    std::cout << wayfix::answer(nlohmann::json::parse(line), trials) << '\n' << std::flush;
} catch (const std::exception& error) {
  std::cerr << "trial: " << error.what() << '\n';
  return 1;
}
