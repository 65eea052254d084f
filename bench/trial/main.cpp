// Runs recordings under given parameters, for bench/fit. Each line of its input is a request in JSON, and
// gets one line back: {"case": {"recording", "truth", "gnss", "odometry", "map", "calibration", "without"},
// "parameters": {name: value}}. Without a truth, the answer is the odometry's speed in each second. Without a
// case, it is the parameters.

#include <algorithm>
#include <iostream>

#include "core/localizer/pipeline.hpp"
#include "figures.hpp"
#include "io/recordings/frame_queue.hpp"
#include "named_parameters.hpp"
#include "pipeline/run/localise.hpp"

namespace wayfix {
namespace {

std::int64_t time_of(const AnySample& sample) {
  return std::visit([](const auto& one) { return one.timestamp_ns; }, sample);
}

std::vector<double> speeds_of(const std::vector<PoseSample>& poses) {
  std::vector<double> speeds;
  for (auto first = poses.begin(), last = first; last != poses.end(); ++last) {
    const double duration_s = to_seconds(last->timestamp_ns - first->timestamp_ns);
    if (duration_s < 0.999) continue;
    speeds.push_back((last->T_world_body.translation - first->T_world_body.translation).norm() / duration_s);
    first = last;
  }
  return speeds;
}

/// A recording, read once but for its frames.
class Trial {
 public:
  explicit Trial(const nlohmann::json& given) {
    LocaliseRequest request;
    request.recording.path = given.at("recording").get<std::string>();
    request.recording.gnss_file = given.value("gnss", "");
    request.recording.odometry_file = given.value("odometry", "");
    request.recording.without = given.value("without", std::set<std::string>());
    request.recording.calibration_file = given.value("calibration", "");
    if (given.contains("gnss_offset")) request.recording.gnss_offset_s = given["gnss_offset"].get<double>();
    request.map = given.value("map", "");
    request.threads = 1;
    const Inputs inputs = open_inputs(request);
    options_ = options_for(request, inputs);
    Warnings warnings;
    if (given.contains("truth"))
      truth_ = read_trajectory(given.at("truth").get<std::string>(), warnings).track;
    const Recording& recording = recording_ = inputs.recording;
    const auto take = [&](const auto&... streams) {
      (samples_.insert(samples_.end(), streams.begin(), streams.end()), ...);
    };
    take(recording.imu, recording.gnss, recording.magnetometer, recording.speeds, recording.odometry);
    std::stable_sort(samples_.begin(), samples_.end(),
                     [&](const AnySample& a, const AnySample& b) { return time_of(a) < time_of(b); });
  }

  [[nodiscard]] nlohmann::json run(const FusionParameters& parameters) const {
    Pipeline pipeline(options_, parameters);
    feed(pipeline);
    const Hindsight hindsight = pipeline.finish();
    if (truth_.empty()) return {{"speeds", speeds_of(hindsight.odometry)}};
    const std::vector<GnssFix>& fixes = recording_.gnss;
    std::vector<Estimate> raw;
    raw.reserve(fixes.size());
    for (const GnssFix& fix : fixes) raw.push_back({fix.timestamp_ns, fix.position});
    nlohmann::json changes = nlohmann::json::array();
    for (const Estimate& row : hindsight.smoothed) {
      if (row.lane_change != LaneChange::kNone)
        changes.push_back({row.timestamp_ns, row.lane_change == LaneChange::kLeft ? "left" : "right"});
    }
    return {{"fixes", figures_of(raw, truth_, fixes)},
            {"live", figures_of(pipeline.poll(), truth_, fixes)},
            {"smoothed", figures_of(hindsight.smoothed, truth_, fixes)},
            {"lane_changes", changes}};
  }

 private:
  void feed(Pipeline& pipeline) const {
    auto sample = samples_.begin();
    if (!recording_.cameras.empty()) {
      FrameQueue frames(recording_, false);
      for (const FrameEntry& entry : recording_.cameras[0].frames) {
        for (; sample != samples_.end() && time_of(*sample) <= entry.timestamp_ns; ++sample)
          pipeline.add(*sample);
        const DecodedFrame& frame = frames.next();
        const FrameSample pictures{entry.timestamp_ns, frame.images[0].view(), frame.images[1].view()};
        if (pictures.cam0.pixels != nullptr) pipeline.add(pictures);
      }
    }
    for (; sample != samples_.end(); ++sample) pipeline.add(*sample);
  }

  Recording recording_;
  LocalizerOptions options_;
  std::vector<AnySample> samples_;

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
